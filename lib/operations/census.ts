import pMap from 'p-map';
import { Episodes } from '../engine/episodes.ts';
import type { Case } from '../paging/case.ts';
import type { Item } from '../pipeline/item.ts';
import { MEMORY } from '../pipeline/logs.ts';
import { type Memory, memoryIn } from '../pipeline/patient-state.ts';
import type { Store } from '../pipeline/store.ts';
import { stampOf } from '../psdl/evaluation.ts';
import type { Alert } from '../psdl/results.ts';

export interface OpenAlert {
  alert: Alert;
  paging: Case | undefined;
}

/** Every item with state or an outbox, without its history. Each is in the index of due times. */
export async function census(store: Store): Promise<{ item: Item; logNames: string[] }[]> {
  const keys = await store.dueKeys(0, Number.MAX_SAFE_INTEGER);
  return pMap(keys, (key) => store.peek(key, MEMORY), { concurrency: 32 });
}

function episodesOf({ head }: Item, memory: Memory): Episodes[] {
  const patient_id = head.patientId;
  if (patient_id === null || head.mergedInto) return [];
  return (memory.engine?.scenarios ?? []).flatMap((scenario) =>
    scenario.triggers.map(
      ({ rule, severity, ...saved }) =>
        new Episodes({ patient_id, ...stampOf(scenario), rule, severity }, saved),
    ),
  );
}

export function openAlertsOf(item: Item, memory: Memory = memoryIn(item.logs)): OpenAlert[] {
  return episodesOf(item, memory)
    .flatMap((episodes) => episodes.firing() ?? [])
    .map((alert) => ({ alert, paging: memory.pager.cases.find(({ id }) => id === alert.id) }));
}

/** Only those of the last few minutes are still in the item. */
export function endedAlertsOf(item: Item, memory: Memory): Alert[] {
  return episodesOf(item, memory).flatMap((episodes) => episodes.resolved());
}

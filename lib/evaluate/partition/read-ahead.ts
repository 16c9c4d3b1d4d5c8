import type { Services } from '../../runtime/services.ts';
import type { PartitionState } from '../../state/journal/partition-state.ts';
import { patientKey } from '../../state/keys.ts';
import type { Item } from '../../state/snapshots/item.ts';
import { MAX_HEADS_A_CALL } from '../../state/snapshots/store.ts';

/** Gives a patient's snapshot, or undefined when it is still to be read. */
export type SnapshotLookup = (patientId: string) => Promise<Item | undefined>;

/**
 * Starts to read the snapshots of many patients in few calls, since a call for each would take most of a cold
 * environment's time. A patient whom those calls do not cover is read alone, so one that fails loses nothing.
 */
export function readAhead(
  { store, telemetry }: Services,
  { members }: PartitionState,
  patientIds: readonly string[],
): SnapshotLookup {
  const wanted = patientIds.filter((patientId) => {
    const member = members.get(patientId);
    return member && member.snapshotNumber > 0 && member.resetNumber === 0;
  });
  const calls = new Map<string, Promise<((key: string) => Item | undefined) | undefined>>();
  while (wanted.length > 0) {
    const own = wanted.splice(0, MAX_HEADS_A_CALL);
    const call = store.loadHeads(own.map(patientKey)).catch((error) => {
      telemetry.failure('reading snapshots ahead', error);
      return undefined;
    });
    for (const patientId of own) calls.set(patientId, call);
  }
  return async (patientId) => (await calls.get(patientId))?.(patientKey(patientId));
}

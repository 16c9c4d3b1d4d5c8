import type { AttributeLookup } from '../domain/population.ts';
import type { Alert, EvidenceReading } from '../domain/results.ts';
import type { Silence } from './commands.ts';
import type { Decision, Notice } from './notification-state.ts';
import type { Policy } from './policy.ts';
import { type Deciding, decidingOf } from './text/deciding.ts';

/** What the pager needs to know about the patient at one moment. */
export interface PagingContext {
  nowMs: number;
  firing: readonly Alert[];
  attribute: AttributeLookup;
  /** If it is given, it is the same for as long as every attribute keeps its value. */
  attributesVersion?: number;
  /** The newest reading of each signal in the alert's evidence, in the scenario's units. */
  newestReadings: (alert: Alert) => Record<string, EvidenceReading>;
  /** When a record of a back-fill last arrived for the patient, if one has. */
  backfillMs: number | null;
  /** When the patient's present stay began, if an earlier stay came before it. */
  stayStartMs: number | null;
  /** Silences of a rule for all patients. */
  wardSilences: readonly Silence[];
  notify: (notice: Notice) => void;
  decide: (decision: Decision) => void;
}

export function decidingFor(alert: Alert, policy: Policy | undefined): Deciding | undefined {
  return policy?.text && decidingOf(policy.text.outline, alert.evidence);
}

/** Sends one notice to each target, with where the patient is now and their newest readings. */
export function notifyEach(
  targets: readonly string[],
  content: Omit<Notice, 'target' | 'atMs' | 'location' | 'newestReadings'>,
  context: PagingContext,
  policy: Policy | undefined,
): void {
  const { alert } = content;
  const place =
    context.attribute('location') ?? context.attribute('unit') ?? alert.evidence.attributes.location;
  const location = place === undefined ? null : String(place);
  const newestReadings = context.newestReadings(alert);
  const text = { deciding: decidingFor(alert, policy), template: policy?.text?.template ?? undefined };
  for (const target of targets)
    context.notify({ ...content, ...text, target, atMs: context.nowMs, location, newestReadings });
}

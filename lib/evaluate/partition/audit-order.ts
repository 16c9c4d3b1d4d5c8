import type { Span } from '../../audit/lines/writer.ts';
import type { Receipt } from '../batch.ts';
import type { Outcome } from './pending-commit.ts';

/**
 * The audit lines of some outcomes, and the receipts, in an order that compresses well. Gzip looks back over only a few
 * patients' lines. So each receipt goes just before the lines that repeat its sequence number, and patients whose
 * first readings are alike go together, since their trends then tend to be alike too.
 */
export function auditOf(outcomes: readonly Outcome[], receipts: readonly Receipt[] = []): Span[] {
  let next = 0;
  const groups = outcomes.map((outcome) => {
    const sequence = outcome.inputs[0]?.record.sequence ?? -1n;
    const start = next;
    while ((receipts[next]?.record.sequence ?? Infinity) <= sequence) next++;
    const spans: Span[] = receipts.slice(start, next);
    if (outcome.audit) spans.push(outcome.audit);
    return { value: firstValueOf(outcome), spans };
  });
  groups.sort((a, b) => a.value - b.value);
  return groups.flatMap(({ spans }) => spans).concat(receipts.slice(next));
}

/** The value of an outcome's first event, or 0 if that is not a reading with a value. */
function firstValueOf({ inputs }: Outcome): number {
  const event = inputs.find((input) => input.type === 'events')?.events[0];
  return event?.kind === 'reading' && event.value !== null ? event.value : 0;
}

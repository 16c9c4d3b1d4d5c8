import type { Span } from '../../audit/lines/writer.ts';
import { DEAD_LETTER_PREFIX } from '../../aws/resources.ts';
import { linesParcel, parcelsIn } from '../../outbox/parcels.ts';
import type { PatientChange } from '../../state/journal/change-writer.ts';
import type { Input } from '../batch.ts';
import { EvaluationError, Outage } from '../faults.ts';
import type { PatientState } from '../patient/patient-state.ts';
import { Step } from '../patient/step.ts';
import type { StepContext } from '../patient/step-context.ts';
import { StepOutput } from '../patient/step-output.ts';
import { withOwnRules } from '../patient/test-rules.ts';
import { Meter, type Work, WorkLimitError } from '../work.ts';
import type { Commits, PendingCommit } from './pending-commit.ts';
import type { PartitionShare } from './share.ts';

/** More audit than this would take longer to put in the outbox than in the audit trail. */
const MAX_URGENT_AUDIT_BYTES = 4 * 1024 * 1024;

/** One patient's step, from its start until its outcome is known. */
interface Attempt {
  work: PartitionShare;
  commits: Commits;
  state: PatientState;
  /** As they wait in the share, and without those that have been applied before. */
  given: Input[];
  inputs: readonly Input[];
  output: StepOutput;
  baseNumber: number;
  nowMs: number;
  startedMs: number;
}

/**
 * Applies one patient's inputs to their state, and adds the outcome to one of the commits. Like a step, it makes
 * a promise only if it has to wait.
 */
export function applyInputs(
  work: PartitionShare,
  commits: Commits,
  context: StepContext,
  state: PatientState,
  given: Input[],
  limit: Work,
): Promise<void> | undefined {
  const { stopwatch } = work.call.services.runtime;
  const { patientId } = state;
  const startedMs = stopwatch();
  const baseNumber = work.partition.state.number;
  state.begin();
  const inputs = unapplied(work, state, given);
  const output = new StepOutput(patientId, new Meter(limit, stopwatch));
  const attempt = {
    work,
    commits,
    state,
    given,
    inputs,
    output,
    baseNumber,
    nowMs: context.nowMs,
    startedMs,
  };
  let wakeMs: ReturnType<Step['run']>;
  try {
    wakeMs =
      inputs.length > 0
        ? new Step(withOwnRules(patientId, context), state, output).run(inputs)
        : state.wakeMs;
  } catch (cause) {
    fail(attempt, cause);
  }
  if (wakeMs instanceof Promise) return finishLater(attempt, wakeMs);
  finish(attempt, wakeMs);
  return undefined;
}

async function finishLater(attempt: Attempt, wakeMs: Promise<number | null>): Promise<void> {
  finish(attempt, await wakeMs.catch((cause) => fail(attempt, cause)));
}

function fail({ work, output }: Attempt, cause: unknown): never {
  work.call.budget.spend(output.meter);
  if (cause instanceof Outage || cause instanceof WorkLimitError) throw cause;
  throw new EvaluationError('The evaluation failed', { cause });
}

function finish(attempt: Attempt, wakeMs: number | null): void {
  const { work, commits, state, inputs, output, baseNumber } = attempt;
  const { patientId, member, snapshot } = state;
  const { lines, parcels, deadLetters } = output;
  const isUrgent = output.isUrgent && output.meter.sizeBytes <= MAX_URGENT_AUDIT_BYTES;
  const commit = isUrgent ? commits.urgent : commits.routine;
  const record = inputs.at(-1)?.record;
  let change: PatientChange | null;
  let audit: Span | null = null;
  try {
    change = changeOf(attempt, wakeMs === null ? null : Math.ceil(wakeMs), commit);
    if (record && lines.length > 0) {
      const durationMs = work.call.services.runtime.stopwatch() - attempt.startedMs;
      const stamp = { record, commit: commit.nameAfter(baseNumber), processedMs: attempt.nowMs, durationMs };
      audit = work.call.batch.audit.addStep(patientId, lines, stamp);
    }
  } catch (cause) {
    fail(attempt, cause);
  }
  work.call.budget.spend(output.meter);
  const inherited = change && !member && snapshot && parcelsIn(snapshot.logs, patientId);
  if (deadLetters.length > 0) parcels.push(...linesParcel(DEAD_LETTER_PREFIX, deadLetters));
  commit.outcomes.push({
    state,
    inputs: attempt.given,
    baseNumber,
    change,
    output,
    parcels: inherited ? inherited.concat(parcels) : parcels,
    audit,
  });
}

function changeOf(
  { work, state, inputs }: Attempt,
  wakeMs: number | null,
  commit: PendingCommit,
): PatientChange | null {
  const { patientId, member, snapshot } = state;
  if (wakeMs === null) state.forget();
  // Even with nothing new in it, a change tells the partition of the patient and their next tick.
  const isNews = member
    ? wakeMs !== member.wakeMs || member.needsRules || work.partition.state.rules !== work.call.rules
    : wakeMs !== null || !!snapshot?.logs.size;
  const change = inputs.length > 0 && (isNews || wakeMs !== null) && state.takeChange(isNews);
  return change ? commit.changes.write(patientId, wakeMs, change) : null;
}

/** Leaves out the records that have been applied before, and tells a shard's tick how far it vouches. */
function unapplied(work: PartitionShare, state: PatientState, inputs: readonly Input[]): readonly Input[] {
  const { shard } = work.call;
  const { state: partitionState } = work.partition;
  let position = partitionState.positionOf(shard, state.patientId);
  for (const own of state.shards)
    if (own.shard === shard && BigInt(own.sequence) > position) position = BigInt(own.sequence);
  if (inputs.every(({ type, record }) => type !== 'tick' && record.sequence > position)) return inputs;
  const fresh: Input[] = [];
  for (const input of inputs) {
    if (input.type === 'tick' && input.isShardTick && work.tick)
      fresh.push({
        ...input,
        readToMs: Math.min(input.readToMs, work.tick.readToMs(state, partitionState)),
      });
    else if (input.record.sequence > position) fresh.push(input);
    else work.isRedelivered = true;
  }
  // A patient of format 1 joins the partition even if the old release has applied all of this.
  const [first] = inputs;
  if (fresh.length === 0 && first && !state.member && state.snapshot?.logs.size)
    fresh.push({ type: 'tick', record: first.record, isShardTick: false, readToMs: -Infinity });
  return fresh;
}

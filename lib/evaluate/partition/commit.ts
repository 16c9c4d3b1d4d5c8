import { AUDIT_PREFIX } from '../../aws/resources.ts';
import { PipelineError } from '../../aws/telemetry.ts';
import type { Parcel } from '../../outbox/outbox.ts';
import { linesParcel, packedParcel, packParcels } from '../../outbox/parcels.ts';
import type { Progress } from '../../state/journal/entry.ts';
import { JournalFullError } from '../../state/journal/partition.ts';
import type { Input } from '../batch.ts';
import { auditOf } from './audit-order.ts';
import { type AuditPlace, type Outcome, type PendingCommit, voidLine } from './pending-commit.ts';
import type { PartitionShare } from './share.ts';

/** Each lost write means that another has landed, so only very many writers to one partition use these up. */
const COMMIT_ATTEMPTS = 16;

/** Appends one journal entry. Returns the outcomes and the messages that it holds. */
export async function writeEntry(
  work: PartitionShare,
  commit: PendingCommit,
  auditPlace: AuditPlace,
): Promise<{ outcomes: Outcome[]; parcels: Parcel[] }> {
  const { call, partition } = work;
  const { runtime, telemetry } = call.services;
  let { outcomes } = commit;
  let parcels: Parcel[] = [];
  const voided: string[] = [];
  if (!hasNews(work, outcomes, auditPlace)) return { outcomes, parcels };
  for (let attempt = 0; attempt < COMMIT_ATTEMPTS; attempt++) {
    const isWritten = await partition
      .append(({ members, rules, number }) => {
        const isStale = ({ state, baseNumber }: Outcome) =>
          number !== baseNumber &&
          ((members.get(state.patientId)?.lastNumber ?? 0) > baseNumber ||
            (!!state.member && !members.has(state.patientId)));
        for (const outcome of outcomes.filter(isStale)) {
          work.setAside.add(outcome.state.patientId);
          if (auditPlace === 'trail' && outcome.audit) voided.push(voidLine(outcome, commit));
        }
        outcomes = outcomes.filter((outcome) => !isStale(outcome));
        const audit =
          auditPlace === 'outbox'
            ? packedParcel(AUDIT_PREFIX, call.batch.audit.pack(auditOf(outcomes), 'quick'))
            : linesParcel(AUDIT_PREFIX, voided);
        parcels = [...outcomes.flatMap((outcome) => outcome.parcels), ...audit];
        const progress = {
          ...work.progress,
          ...positionAfter(work, outcomes),
          shard: call.shard,
          rules: rules === call.rules ? undefined : call.rules,
        };
        const changes = outcomes.map(({ change }) => change).filter((change) => change !== null);
        return {
          token: commit.token,
          timeMs: Math.round(runtime.now()),
          progress,
          changes,
          outbox: packParcels(parcels),
        };
      })
      .catch(async (error) => {
        if (!(error instanceof JournalFullError) || !(await call.upkeep.makeRoom(work))) throw error;
        return false;
      });
    if (isWritten) {
      work.progress = {};
      return { outcomes, parcels };
    }
    telemetry.count('psdl.commits.conflicts');
  }
  throw new PipelineError(
    `The conditional write for partition ${partition.index} lost ${COMMIT_ATTEMPTS} times. Check the feed's partition key.`,
  );
}

/** A tick that finds nothing due, and a batch that comes again, cost no write. */
function hasNews(work: PartitionShare, outcomes: readonly Outcome[], auditPlace: AuditPlace): boolean {
  const { state } = work.partition;
  return (
    Object.keys(work.progress).length > 0 ||
    (state.rules !== work.call.rules && state.members.size > 0) ||
    (work.tick?.isShared === true &&
      (state.readTo.get(work.call.shard) ?? 0) < work.tick.tick.record.arrivalMs) ||
    outcomes.some(
      ({ change, parcels, audit }) => change || parcels.length > 0 || (auditPlace === 'outbox' && audit),
    ) ||
    (outcomes.length > 0 && work.lastSequence > (state.positions.get(work.call.shard) ?? -1n))
  );
}

/** The position stops before the first record that some patient still waits for. Others may be ahead of it. */
function positionAfter(
  work: PartitionShare,
  outcomes: readonly Outcome[],
): Pick<Progress, 'position' | 'ahead' | 'readToMs'> {
  const { waiting } = work;
  const isAllDone =
    outcomes.length === waiting.size &&
    outcomes.every(({ state, inputs }) => waiting.get(state.patientId) === inputs);
  const done = new Map(isAllDone ? [] : outcomes.map(({ state, inputs }) => [state.patientId, inputs]));
  let position = work.lastSequence;
  for (const [patientId, inputs] of isAllDone ? [] : waiting) {
    const next = inputs.slice(done.get(patientId)?.length ?? 0).find((input) => !isShardTick(input));
    if (next && next.record.sequence <= position) position = next.record.sequence - 1n;
  }
  const ahead = [...done].flatMap(([patientId, inputs]): [string, string][] => {
    const last = position === work.lastSequence ? undefined : inputs.findLast((input) => !isShardTick(input));
    return last && last.record.sequence > position ? [[patientId, last.record.sequenceNumber]] : [];
  });
  const tickRecord = work.tick?.isShared ? work.tick.tick.record : undefined;
  const isRead = tickRecord && (position === work.lastSequence || position >= tickRecord.sequence);
  return {
    position: position >= 0n ? String(position) : undefined,
    ahead: ahead.length > 0 ? ahead : undefined,
    readToMs: isRead ? tickRecord.arrivalMs : undefined,
  };
}

function isShardTick(input: Input): boolean {
  return input.type === 'tick' && input.isShardTick;
}

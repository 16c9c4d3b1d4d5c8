import { UPKEEP } from '../../../lib/evaluate/partition/upkeep.ts';
import { WORK_LIMITS } from '../../../lib/evaluate/work.ts';
import { TrimmedError } from '../../../lib/state/journal/journal.ts';
import { JournalFullError } from '../../../lib/state/journal/partition.ts';
import { JOURNAL_SIZE } from '../../../lib/state/journal/partitioning.ts';
import { EMPTY_LOG, HISTORY, sealed } from '../../../lib/state/snapshots/logs.ts';
import { wrap } from '../wrap.ts';

const SMALL_LIMITS = {
  ...WORK_LIMITS,
  call: { ...WORK_LIMITS.call, evaluations: 90 },
  portion: { ...WORK_LIMITS.portion, evaluations: 60 },
};

/** Small sizes and short times, so that a few records take a run through all that a busy week would. */
export function settingsFor(random, aimedWrite) {
  const soonOr = (usualMs) => random.pick([0, 60_000, usualMs, usualMs]);
  return {
    partitionCount: random.pick([1, 1, 2, 3]),
    journalSize: random.pick([8, 24, 50, JOURNAL_SIZE, JOURNAL_SIZE]),
    upkeep: {
      snapshotAfterMs: soonOr(UPKEEP.snapshotAfterMs),
      checkpointAfterMs: soonOr(UPKEEP.checkpointAfterMs),
      maxWholeBytes: random.pick([0, 40, UPKEEP.maxWholeBytes]),
    },
    cacheBytes: random.chance(0.15) ? 1 : undefined,
    waveSize: random.chance(0.4) ? 1 : undefined,
    limits: random.chance(0.2) ? SMALL_LIMITS : WORK_LIMITS,
    hasSmallRows: /chunk|part|deletion/.test(aimedWrite) && random.chance(0.8),
  };
}

/** Calls `use` once with the parts that an evaluator makes for its first batch. */
export function whenOpen(evaluator, use) {
  let isUsed = false;
  wrap(evaluator, 'open', async (open) => {
    const parts = await open();
    if (!isUsed) use(parts);
    isUsed = true;
    return parts;
  });
}

/** Calls `use` with each copy of a partition that an evaluator makes. */
export function withEachPartition(evaluator, use) {
  const known = new WeakSet();
  whenOpen(evaluator, ({ patients }) =>
    wrap(patients.partitions, 'at', (at, index) => {
      const partition = at(index);
      if (!known.has(partition)) use(partition);
      known.add(partition);
      return partition;
    }),
  );
}

/** Stores snapshots and checkpoints in chunks, and entries in parts, as if they were large. */
export function useSmallRows({ services, evaluator }) {
  const inChunks = (logs) =>
    new Map(
      [...sealed(logs, 16)].map(([name, log]) => {
        if (name.startsWith(HISTORY) || log.tail.length === 0) return [name, log];
        const chunk = { id: null, bytes: log.tail, newestMs: 0 };
        return [name, { ...EMPTY_LOG, chunks: [...log.chunks, chunk] }];
      }),
    );
  const cut = (store) =>
    wrap(store, 'commit', (commit, base, next, ...rest) =>
      commit(base, next.journalNumber ? { ...next, logs: inChunks(next.logs) } : next, ...rest),
    );
  cut(services.store);
  whenOpen(evaluator, ({ patients }) => cut(patients.partitions.store));
  withEachPartition(evaluator, ({ journal }) => Object.assign(journal, { maxRowBytes: 400 }));
}

/** Lets an entry with one change start a chain, as those of a large ward do. */
export function chainSmallEntries({ evaluator }) {
  withEachPartition(evaluator, (partition) => Object.assign(partition, { leastChainedChanges: 1 }));
}

/** Counts the situations that leave no trace in the table. */
export function noteSituations({ evaluator }, note) {
  withEachPartition(evaluator, (partition) => {
    const noting = (kind, name) => (error) => {
      if (error instanceof kind) note(name);
      throw error;
    };
    wrap(partition, 'readInto', (read, ...args) =>
      partition.isLoaded ? read(...args).catch(noting(TrimmedError, 'lapped environment')) : read(...args),
    );
    wrap(partition, 'append', async (append, build) => {
      const isWritten = await append(build).catch(noting(JournalFullError, 'full ring'));
      if (!isWritten) note('stale environment');
      return isWritten;
    });
  });
}

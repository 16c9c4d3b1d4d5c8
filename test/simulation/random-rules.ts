import { violationsOf } from './checkers.ts';
import { WRITES } from './protocol/writes.ts';
import { FAULTS, Simulation } from './simulator.ts';

const EXPECTED = [
  ...FAULTS,
  ...WRITES.flatMap((write) => [`crash before ${write}`, `crash after ${write}`]),
  ...['stint', 'Risk 1', 'fallback'],
  ...[
    'stale environment',
    'lapped environment',
    'full ring',
    'entry of differences',
    'patient on two shards',
    'shard on two partitions',
  ],
  ...['commit in format 1 after the first entry', 'format 1 stopped by a fence'],
];

/** How often a run came to each thing that the workload is meant to cover. */
function coverageOf({ counts, records, world, failures }) {
  const { entries, oldHeads } = world.journal;
  const mentions = (text) => world.stream.texts.filter((each) => each.includes(text)).length;
  const withSeveral = (pairs) => {
    const firsts = new Map(pairs);
    return new Set(pairs.filter(([key, value]) => firsts.get(key) !== value).map(([key]) => key)).size;
  };
  const changes = entries.flatMap(({ index, header, changed }) =>
    changed.map((id) => ({ id, index, ...header })),
  );
  return {
    ...Object.fromEntries(counts),
    ...Object.fromEntries(['stint', 'Risk 1', 'fallback'].map((text) => [text, mentions(text)])),
    'patient on two shards': withSeveral(changes.map(({ id, shard }) => [id, shard])),
    'shard on two partitions': withSeveral(changes.map(({ shard, index }) => [shard, index])),
    'entry of differences': entries.filter(({ link }) => link?.before > 0).length,
    'commit in format 1 after the first entry': oldHeads.filter(({ step }) => step > entries[0]?.step).length,
    'format 1 stopped by a fence': failures.filter((failure) => failure.includes('not iterable')).length,
    'alert messages': world.history.messages.filter(({ channel }) => channel === 'topic/alerts').length,
    records: records.length,
    commits: entries.length,
  };
}

export const RANDOM_RULES = {
  simulationOf: (seed) => new Simulation(seed),
  violationsOf,
  coverageOf,
  expected: EXPECTED,
};

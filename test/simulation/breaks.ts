import { unpackParcels } from '../../lib/outbox/parcels.ts';
import { whenOpen, withEachPartition } from './protocol/settings.ts';
import { writeOf } from './protocol/writes.ts';
import { FAULTS, Simulation } from './simulator.ts';
import { workloadFor } from './workload.ts';
import { wrap } from './wrap.ts';

/**
 * A short run with every fault, and often, so that a break shows within a few seeds. `faultFor` adds the
 * fault that the break needs, and `upgrade` the upgrade.
 */
export function harsh(seed, sabotage, { faultFor, upgrade } = {}) {
  const simulation = new Simulation(seed, sabotage, (random, aimedWrite) => ({
    ...workloadFor(random, aimedWrite, 12),
    ...(upgrade && { upgrade: { ...upgrade } }),
  }));
  let addedLeft = 40;
  wrap(simulation, 'faultOf', (faultOf, call) => {
    const fault = faultFor?.(call);
    return fault && simulation.random.chance(0.9) && addedLeft-- > 0 ? fault : faultOf(call);
  });
  return Object.assign(simulation, { enabled: FAULTS, faultRate: 0.15, faultsLeft: 60 });
}

/** Replaces a method of each partition's part of a batch. */
const inEachWork =
  (name, replacement) =>
  ({ evaluator }) =>
    wrap(evaluator, 'divide', (divide, call) => {
      const works = divide(call);
      for (const work of works) wrap(work, name, (original, ...args) => replacement(work, original, ...args));
      return works;
    });

/** Lets `change` alter each entry before it is written. */
const inEachEntry =
  (change) =>
  ({ evaluator, services }) =>
    withEachPartition(evaluator, (partition) =>
      wrap(partition, 'append', (append, build) => append((state) => change(build(state), services))),
    );

const inUpkeep =
  (name, replacement) =>
  ({ evaluator }) =>
    whenOpen(evaluator, ({ upkeep }) => wrap(upkeep, name, replacement));

const inPatients =
  (name, replacement) =>
  ({ evaluator }) =>
    whenOpen(evaluator, ({ patients }) => wrap(patients, name, replacement));

/** Deliberate breaks of the protocol, each with the violation that it must show, and the seed that last showed it. */
export const BREAKS = [
  {
    name: 'writes without a condition',
    violation: 'unreadable state',
    seed: 0,
    sabotage: ({ services }) =>
      wrap(services.clients.dynamodb, 'send', (send, command) => {
        command.input.ConditionExpression = undefined;
        return send(command);
      }),
  },
  {
    name: 'keeps the outbox out of the commit',
    violation: 'lost alert',
    seed: 3,
    sabotage(environment) {
      inEachEntry((entry) => ({ ...entry, outbox: null }))(environment);
      inEachWork('publish', (_work, _publish, own) =>
        environment.services.publisher.sender.sendParcels(own?.parcels ?? []),
      )(environment);
    },
  },
  {
    name: 'publishes before it commits',
    violation: 'alert sent before its commit',
    seed: 46,
    sabotage: inEachWork('commitAndPublish', async ({ call }, commit, pending, auditPlace) => {
      await call.services.publisher.sender.sendParcels(pending.outcomes.flatMap(({ parcels }) => parcels));
      return commit(pending, auditPlace);
    }),
  },
  {
    name: 'trusts a cached outbox',
    violation: 'needless duplicate',
    seed: 0,
    sabotage({ services: { publisher } }) {
      let earlier = [];
      wrap(publisher, 'publish', async (publish, outbox, selection) => {
        await publisher.sender.sendParcels(earlier);
        earlier = [...outbox.values()].flatMap(({ packed }) => unpackParcels(packed));
        return publish(outbox, selection);
      });
    },
  },
  {
    name: 'reports no failed record',
    violation: 'lost alert',
    seed: 6,
    sabotage: ({ evaluator }) =>
      wrap(evaluator, 'evaluate', (evaluate, event) =>
        evaluate(event).then(() => ({ batchItemFailures: [] })),
      ),
  },
  {
    name: 'forgets its stream positions',
    violation: 'record applied twice',
    seed: 39,
    sabotage: inEachEntry((entry) => ({ ...entry, progress: { ...entry.progress, position: undefined } })),
  },
  {
    name: 'takes a failed audit write for done',
    violation: 'unaudited evaluation',
    seed: 39,
    faultFor: ({ service }) => ['firehose', 's3'].includes(service) && 'throttle',
    sabotage: ({ services }) =>
      wrap(services.archive, 'put', (put, ...args) => put(...args).then(() => true)),
  },
  {
    name: 'drops dead letters when S3 is out',
    violation: 'unaccounted record',
    seed: 39,
    faultFor: ({ service }) => service === 's3' && 'throttle',
    sabotage: ({ services }) => wrap(services.held, 'hold', async () => undefined),
  },
  {
    name: 'drops what a patient has to tell a group',
    violation: 'lost alert',
    seed: 56,
    sabotage: ({ services }) =>
      wrap(services.clients.kinesis, 'send', async (send, command) =>
        String(command.input.Data).includes('stint') ? {} : send(command),
      ),
  },
  {
    name: 'takes a failed request for a score for done',
    violation: 'lost, wrong or unaudited score',
    seed: 46,
    faultFor: ({ service }) => service === 'kinesis' && 'throttle',
    sabotage: ({ scorer }) => wrap(scorer, 'score', (score, body) => score(body).catch(() => undefined)),
  },
  {
    name: 'ignores the failures within a batch publish',
    violation: 'lost or wrong output',
    seed: 62,
    faultFor: ({ name }) => name === 'PublishBatch' && 'partial',
    sabotage: ({ services }) =>
      wrap(services.clients.sns, 'send', async (send, command) => {
        const { Successful = [], Failed = [] } = await send(command);
        return { Successful: [...Successful, ...Failed] };
      }),
  },
  {
    name: 'trims before the checkpoint',
    violation: 'unreadable state',
    seed: 39,
    sabotage: inUpkeep('checkpoint', async (checkpoint, work) => {
      const { state, journal } = work.partition;
      if (state.oldestNeeded() > state.checkpoint.replayFrom) await journal.trim(state.checkpoint.replayFrom);
      return checkpoint(work);
    }),
  },
  {
    name: 'marks a snapshot that was not written',
    violation: 'unreadable state',
    seed: 39,
    faultFor: (call) => writeOf(call) === 'head of a snapshot' && 'throttle',
    sabotage: ({ services }) =>
      wrap(services.store, 'commit', (commit, base, next, ...rest) =>
        commit(base, next, ...rest).catch((error) => {
          if (!next.journalNumber) throw error;
          return { item: base, garbage: [] };
        }),
      ),
  },
  {
    name: 'marks a checkpoint that was not written',
    violation: 'unreadable state',
    seed: 39,
    faultFor: (call) => writeOf(call) === 'head of a checkpoint' && 'throttle',
    sabotage: ({ evaluator }) =>
      withEachPartition(evaluator, (partition) =>
        wrap(partition, 'writeCheckpoint', (write, checkpoint, token) => {
          const { number, replayFrom, timeMs } = checkpoint;
          return write(checkpoint, token).catch(() => ({ number, replayFrom, timeMs }));
        }),
      ),
  },
  {
    name: 'lets a checkpoint start within a chain',
    violation: 'unreadable state',
    seed: 39,
    sabotage: inUpkeep('checkpoint', (checkpoint, work) => {
      work.partition.state.chains.startFor = (number) => number;
      return checkpoint(work);
    }),
  },
  {
    name: 'leaves the readings out of a snapshot',
    violation: 'unaudited evaluation',
    seed: 39,
    sabotage: inUpkeep('contentsOf', (contentsOf, ...args) => {
      const { head, logs } = contentsOf(...args);
      return { head, logs: new Map([...logs].filter(([name]) => !name.startsWith('h/'))) };
    }),
  },
  {
    name: 'never trims',
    violation: 'state left after expiry',
    seed: 39,
    sabotage: inUpkeep('trim', async () => undefined),
  },
  {
    name: 'skips the catch-up and the check for a stale patient',
    violation: 'invented alert',
    seed: 39,
    sabotage(environment) {
      withEachPartition(environment.evaluator, (partition) =>
        wrap(partition, 'catchUp', async (catchUp) => partition.isLoaded || catchUp()),
      );
      inEachWork('commitAndPublish', (_work, commit, pending, auditPlace) => {
        for (const outcome of pending.outcomes) outcome.baseNumber = Infinity;
        return commit(pending, auditPlace);
      })(environment);
    },
  },
  {
    name: 'writes no fence',
    violation: 'needless duplicate',
    seed: 36,
    upgrade: { oldCount: 2, mixedCount: 200 },
    sabotage: inPatients('needsFence', () => false),
  },
  {
    name: 'drops the outbox of a patient of format 1',
    violation: 'lost alert',
    seed: 2,
    upgrade: { oldCount: 8, mixedCount: 0 },
    faultFor: ({ service, environment }) => environment.isFormat1 && service === 'sns' && 'throttle',
    sabotage: inPatients('fence', (fence, item) =>
      fence({ ...item, logs: new Map([...item.logs].filter(([name]) => !name.startsWith('o/'))) }),
    ),
  },
];

import { expect, it } from 'vitest';
import { layOut } from '../../lib/engine/layout.ts';
import { Patient } from '../../lib/engine/patient.ts';
import { Ward } from '../../lib/engine/ward.ts';
import { PatientState } from '../../lib/evaluate/patient/patient-state.ts';
import { TimeOrder } from '../../lib/files/time-order.ts';
import { evaluateBatch } from '../../lib/reference/evaluate.ts';
import { ChangeWriter } from '../../lib/state/journal/change-writer.ts';
import { entryOf } from '../../lib/state/journal/entry.ts';
import { decodeEntry, encodeEntry } from '../../lib/state/journal/entry-bytes.ts';
import { isSameJson } from '../../lib/state/journal/json-patch.ts';
import { PartitionState } from '../../lib/state/journal/partition-state.ts';
import { emptyItem } from '../../lib/state/snapshots/item.ts';
import { sealed } from '../../lib/state/snapshots/logs.ts';
import { contentsOf, historiesAfter } from '../../lib/state/stored-state.ts';
import { randomFrom, seeds } from '../support/random.ts';
import { disordered, inBatches, randomEvents, randomPlan, withParameters } from '../support/random-case.ts';
import { START_MS, settled } from '../support/timeline.ts';

/** Every third case uses the additions to the language. */
const planOf = (random, seed) => randomPlan(random, { hasAdditions: seed % 3 === 1 });

function eventsOf(random, seed, options) {
  const events = randomEvents(random, 'p', options);
  return seed % 3 === 1 ? withParameters(random, events) : events;
}

function collector() {
  const [alerts, windows, evaluations, late] = [[], [], [], []];
  const results = {
    alert: (alert) => alerts.push(alert),
    window: (result) => windows.push(result),
    evaluation: (evaluation) => evaluations.push(evaluation),
    late: (event) => late.push(event),
  };
  return { alerts, windows, evaluations, late, results };
}

/** Runs the engine through the bytes that would be stored, with snapshots, restarts and two environments. */
function stream(plan, batches, random, untilMs) {
  const found = collector();
  const rules = { layout: layOut(plan.program), plan };
  const partition = new PartitionState(undefined, () => undefined);
  const states = [];
  let snapshot = emptyItem('key');
  const restarts = random.pick([0.02, 0.3, 1]);
  const commit = (progress, changes) => {
    const given = { token: 't', timeMs: START_MS, progress, changes, outbox: null };
    const entry = entryOf(
      given,
      partition.number + 1,
      (id) => partition.members.get(id)?.slot,
      partition.nextSlot,
    );
    partition.apply(decodeEntry(entry.number, 't', encodeEntry(entry)));
  };
  const take = () => {
    const [turn, member] = [random.int(0, 1), partition.members.get('p')];
    if (random.chance(restarts) || !states[turn]?.follow(member, partition.number)) {
      states[turn] = new PatientState(rules, 'p', member?.resetNumber === 0 ? snapshot : undefined);
      expect(states[turn].follow(member, partition.number)).toBe(true);
    }
    states[turn].begin();
    return states[turn];
  };
  for (const batch of batches) {
    const state = take();
    state.patient.step(batch, found.results);
    commit({}, [new ChangeWriter(START_MS - 7).write('p', 0, state.takeChange(true))]);
    const member = partition.members.get('p');
    state.committed(member);
    // A step that is wrongly taken to have changed nothing would leave the two apart.
    const { document } = state.save();
    if (!isSameJson(state.stored.document, document)) expect(state.stored.document).toEqual(document);
    if (!random.chance(0.3)) continue;
    const histories = historiesAfter(snapshot, member, (name) => state.patient.keepFromMs(name));
    // Every tail becomes a chunk now and then, so that even these short cases have some.
    const { head, logs } = contentsOf(state.stored, 'p', 0, histories);
    snapshot = {
      ...snapshot,
      head,
      logs: sealed(logs, random.pick([1, 512])),
      journalNumber: partition.number,
    };
    commit({ snapshots: [['p', partition.number]] }, []);
  }
  if (untilMs !== undefined) take().patient.finishAt(untilMs, found.results);
  return found;
}

function batch(plan, events, untilMs) {
  const found = collector();
  evaluateBatch(plan.program, events, found.results, untilMs);
  return found;
}

const sortedText = (items) => items.map((item) => JSON.stringify(item)).sort();
const outcomeOf = ({ alerts }) =>
  sortedText(
    settled(alerts).map(({ scenario, rule, since, fired_at, resolved_at, reason, recovered }) => [
      scenario,
      rule,
      since,
      fired_at,
      resolved_at,
      reason,
      recovered,
    ]),
  );
const windowsOf = ({ windows }) =>
  sortedText(settled(windows).map(({ id, decision, features }) => [id, decision, features.mean?.toFixed(6)]));

function expectSameValues(actual, expected, seed) {
  const keyOf = ({ scenario, timestamp }) => `${scenario} ${timestamp}`;
  const newest = new Map(actual.map((evaluation) => [keyOf(evaluation), evaluation]));
  for (const { trends, ...rest } of expected) {
    const found = newest.get(keyOf(rest));
    const decided = ({ logic, state, population } = {}) => JSON.stringify([logic, state, population]);
    if (decided(found) !== decided(rest)) expect(found, `seed ${seed}`).toEqual({ trends, ...rest });
    for (const [name, value] of Object.entries(trends)) {
      const other = found.trends[name];
      const isClose =
        value === null || other === null
          ? value === other
          : Math.abs(value - other) <= 1e-9 * Math.max(1, Math.abs(value));
      if (!isClose) expect(other, `seed ${seed}, ${keyOf(rest)}, ${name}`).toBe(value);
    }
  }
}

it('agrees with batch on every instant and alert, with state saved and restored at random', () => {
  let alertCount = 0;
  for (const seed of seeds(250)) {
    const random = randomFrom(seed);
    const plan = planOf(random, seed);
    const events = eventsOf(random, seed)
      .filter(({ kind, resultId }) => kind !== 'withdrawal' && !resultId)
      .sort((a, b) => a.timeMs - b.timeMs);
    const instants = [...new Set(events.map(({ timeMs }) => timeMs))].map((timeMs) =>
      events.filter((event) => event.timeMs === timeMs),
    );
    const untilMs =
      random.chance(0.5) && events.length > 0
        ? events.at(-1).timeMs + random.pick([0, 90_000, 3_000_000, 30_000_000])
        : undefined;
    const [actual, expected] = [
      stream(
        plan,
        inBatches(random, instants).map((each) => each.flat()),
        random,
        untilMs,
      ),
      batch(plan, events, untilMs),
    ];
    const messagesOf = ({ alerts }) =>
      sortedText(alerts.map(({ evidence, ...alert }) => [alert, evidence.readings, evidence.logic]));
    expect(messagesOf(actual), `seed ${seed}`).toEqual(messagesOf(expected));
    expect(actual.evaluations.length, `seed ${seed}`).toBe(expected.evaluations.length);
    expectSameValues(actual.evaluations, expected.evaluations, seed);
    alertCount += expected.alerts.length;
  }
  expect(alertCount).toBeGreaterThan(1000);
});

it('settles to the batch result under any order, duplicates, batch edges and restarts', () => {
  let retractions = 0;
  for (const seed of seeds(400)) {
    const random = randomFrom(seed + 1e6);
    const plan = planOf(random, seed);
    const events = disordered(random, eventsOf(random, seed));
    const [actual, expected] = [stream(plan, inBatches(random, events), random), batch(plan, events)];
    expect(actual.late, `seed ${seed}`).toEqual([]);
    expect(outcomeOf(actual), `seed ${seed}`).toEqual(outcomeOf(expected));
    expect(windowsOf(actual), `seed ${seed}`).toEqual(windowsOf(expected));
    expectSameValues(actual.evaluations, expected.evaluations, seed);

    const revisions = new Map();
    for (const { id, revision, status } of actual.alerts) {
      expect(revision, `seed ${seed}`).toBe((revisions.get(id) ?? 0) + 1);
      if (revision === 1) expect(status).toBe('firing');
      revisions.set(id, revision);
      if (status === 'retracted') retractions++;
    }
  }
  expect(retractions).toBeGreaterThan(50);
});

it('gives the batch result when a replay sorts corrections that came in any order', () => {
  for (const seed of seeds(150)) {
    const random = randomFrom(seed + 2e6);
    const plan = planOf(random, seed);
    const events = disordered(random, eventsOf(random, seed));
    const [actual, order] = [collector(), new TimeOrder(random.pick([7, 1000]))];
    const ward = new Ward(plan.program, actual.results);
    for (const event of events) order.add(event);
    for (const sorted of order.batches()) ward.pushSorted(sorted);
    ward.finish();
    expect(outcomeOf(actual), `seed ${seed}`).toEqual(outcomeOf(batch(plan, events)));
  }
});

it('passes over no instant that sends anything when it looks ahead, and is not changed by looking', () => {
  let passedOver = 0;
  for (const seed of seeds(200)) {
    const random = randomFrom(seed + 3e6);
    const plan = planOf(random, seed);
    const events = disordered(random, eventsOf(random, seed, { canExpire: false }));
    const actual = collector();
    const patient = new Patient(layOut(plan.program), 'p');
    for (const event of events) {
      patient.step([event], actual.results);
      patient.nextDueMs(1_200_000);
    }
    const sent = () => actual.alerts.length + actual.windows.length;
    while (patient.newestEventMs !== null) {
      const [dueMs, before, instants] = [patient.nextDueMs(1_200_000), sent(), actual.evaluations.length];
      patient.advanceTo(dueMs - 1, actual.results);
      expect(sent(), `seed ${seed}`).toBe(before);
      passedOver += actual.evaluations.length - instants;
      patient.advanceTo(dueMs, actual.results);
    }
    expect(outcomeOf(actual), `seed ${seed}`).toEqual(outcomeOf(batch(plan, events, 2e12)));
  }
  expect(passedOver).toBeGreaterThan(1000);
});

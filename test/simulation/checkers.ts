import { groupBy } from '../../lib/primitives/group-by.ts';
import { Stay } from '../../lib/reference/stay.ts';
import { patientKey } from '../../lib/state/keys.ts';
import { decodeHead } from '../../lib/state/snapshots/item.ts';
import { headOf } from '../../lib/state/snapshots/rows.ts';
import { settled } from '../support/timeline.ts';
import { changeOf, outcomeOf, tokenOf } from './outcome.ts';
import { riskOf } from './world.ts';

/** Events that no rule uses postpone expiry to within this. Which of them do depends on the environments. */
const EXPIRY_PRECISION_MS = 600_000;

const missingFrom = (have, wanted) => {
  const known = new Set(have);
  return wanted.filter((each) => !known.has(each));
};
const spanOf = ({ patient_id, scenario, rule, since, fired_at, resolved_at, evidence }) =>
  [patient_id, scenario, rule, since, fired_at, resolved_at, evidence.group?.patients].join(' ');
const isClose = (a, b) =>
  a === null || b === null ? a === b : Math.abs(a - b) <= 1e-9 * Math.max(1, Math.abs(a));

/** Each gives what it found wrong. */
const CHECKERS = {
  'lost alert': ({ expected, sent }) =>
    missingFrom(settled(sent('topic/alerts')).map(spanOf), expected.alerts.map(spanOf)),

  'invented alert'({ expected, sent }) {
    const spans = settled(sent('topic/alerts')).map(spanOf);
    const twice = spans.filter((span, index) => spans.indexOf(span) < index);
    return [...missingFrom(expected.alerts.map(spanOf), spans), ...twice];
  },

  /** Batch is given the activity that the stream took, so that must stand for the events that no rule uses. */
  'invented or missed activity'({ given, activity }) {
    return [...groupBy(given, ({ event }) => event.patientId)].flatMap(([id, own]) => {
      const timesOf = (events) => events.map(({ event }) => event.timeMs);
      const usedTimes = timesOf(own.filter(({ isUsed }) => isUsed));
      const unusedTimes = timesOf(own.filter(({ isUsed }) => !isUsed));
      const activeTimes = activity
        .filter(({ patient_id }) => patient_id === id)
        .map(({ timestamp }) => Date.parse(timestamp));
      const seenMs = Math.max(...usedTimes, ...activeTimes);
      const missed = unusedTimes.filter(
        (timeMs) => usedTimes.length > 0 && timeMs >= seenMs + EXPIRY_PRECISION_MS,
      );
      return [...missingFrom(unusedTimes, activeTimes), ...missed].map(
        (timeMs) => `${id} ${new Date(timeMs).toISOString()}`,
      );
    });
  },

  'skipped or conflicting revision'({ sent }) {
    const bodies = new Map();
    return sent('topic/alerts').flatMap((alert) => {
      const key = `${alert.id} ${alert.revision}`;
      const follows = alert.revision === 1 || bodies.has(`${alert.id} ${alert.revision - 1}`);
      const agrees = !bodies.has(key) || bodies.get(key) === JSON.stringify(alert);
      bodies.set(key, JSON.stringify(alert));
      return follows && agrees ? [] : [key];
    });
  },

  /** An alert that ended before anyone was paged must be in a back-fill's notice, unless it was retracted. */
  'lost page or resolution'({ sent }) {
    const alerts = [
      ...new Map(
        sent('topic/alerts')
          .toSorted((a, b) => a.revision - b.revision)
          .map((alert) => [alert.id, alert]),
      ).values(),
    ];
    const notices = sent('queue/deliver-ehr.fifo').map(({ notice }) => notice);
    const keyOf = ({ id, revision, status }) => `${id} ${revision} ${status}`;
    // Only the queue's envelope lists what a notice stands for. The nurse must get each notice too.
    const unpaged = missingFrom(
      sent('topic/page-nurse').map(keyOf),
      notices.map(({ alert }) => keyOf(alert)),
    );
    const isTold = ({ id, status, patient_id, rule }) => {
      const own = notices.filter(({ alert, backfill }) => alert.id === id && !backfill);
      if (own.some(({ isAfterDischarge }) => isAfterDischarge)) return true;
      if (own.length > 0)
        return [true, false].every((isFiring) =>
          own.some(({ alert }) => (alert.status === 'firing') === isFiring),
        );
      const listsIt = ({ alert, backfill }) =>
        alert.patient_id === patient_id && backfill?.some((each) => each.rule === rule);
      return status === 'retracted' || (status === 'resolved' && notices.some(listsIt));
    };
    return [...alerts.filter((alert) => !isTold(alert)).map(({ id }) => id), ...unpaged];
  },

  'lost or wrong output'({ expected, sent }) {
    const textOf = ({ id, decision }) => JSON.stringify([id, decision]);
    const [actual, wanted] = [settled(sent('topic/outputs')).map(textOf), expected.outputs.map(textOf)];
    return [...missingFrom(actual, wanted), ...missingFrom(wanted, actual)];
  },

  /** A message may come again until its sending is recorded, or from an invocation already running by then. */
  'needless duplicate'({ messages, world }) {
    const { oldHeads, recordedSteps } = world.journal;
    const firstSteps = new Map();
    return messages.flatMap(({ channel, body, step, invocation }) => {
      if (channel !== 'topic/alerts') return [];
      if (!firstSteps.has(body)) firstSteps.set(body, step);
      const key = patientKey(JSON.parse(body).patient_id);
      const wasRecordedInFormat1 = oldHeads.some(
        ({ row, step: writeStep }) =>
          writeStep > firstSteps.get(body) &&
          writeStep < invocation.startStep &&
          row.pk.S === key &&
          !decodeHead(row.body.B).pointers.some(([name]) => name === `o/${channel}`),
      );
      const wasRecorded = recordedSteps.get(`${channel} ${body}`) < invocation.startStep;
      return wasRecorded || wasRecordedInFormat1 ? [body] : [];
    });
  },

  'unaudited evaluation'({ expected, lines, isCommitted }) {
    const keyOf = ({ patient_id, scenario, timestamp }) => `${patient_id} ${scenario} ${timestamp}`;
    const valid = lines.filter((line) => line.type === 'evaluation' && isCommitted(line));
    const newest = new Map(
      valid
        .sort((a, b) => Number.parseInt(a.commit, 10) - Number.parseInt(b.commit, 10))
        .map((line) => [keyOf(line), line]),
    );
    const agrees = (line, { logic, trends }) =>
      line &&
      JSON.stringify(line.logic) === JSON.stringify(logic) &&
      Object.keys(trends).every((name) => isClose(trends[name], line.trends[name]));
    return expected.evaluations
      .filter((evaluation) => !agrees(newest.get(keyOf(evaluation)), evaluation))
      .map(keyOf);
  },

  'unaudited alert'({ lines, sent, isCommitted }) {
    const keyOf = ({ id, revision }) => `${id} ${revision}`;
    const audited = lines.filter((line) => line.type === 'alert' && isCommitted(line)).map(keyOf);
    return missingFrom(audited, sent('topic/alerts').map(keyOf));
  },

  'alert sent before its commit'({ messages, world }) {
    const isCommitted = ({ body, step }) =>
      world.journal.entries.some(
        (entry) => entry.step < step && entry.parcels.some(({ message }) => message.body === body),
      );
    return messages
      .filter((each) => each.channel === 'topic/alerts' && !each.invocation.isFormat1 && !isCommitted(each))
      .map(({ body }) => body);
  },

  /**
   * A line names the last record of its step, so no two commits can have taken events up to the same one. Only a
   * commit that changed nothing of the patient does not stop a writer who had read the journal before it.
   */
  'record applied twice'({ lines, isCommitted, world }) {
    const entries = new Map(world.journal.entries.map((entry) => [entry.token, entry]));
    const stops = (first, second) => {
      const { number, changed } = entries.get(tokenOf(first)) ?? {};
      return !changed || changed.includes(first.patient_id) || Number.parseInt(second.commit, 10) > number;
    };
    const isEarlier = (a, b) => !(entries.get(tokenOf(a))?.number > entries.get(tokenOf(b))?.number);
    const conflicts = (a, b) => tokenOf(a) !== tokenOf(b) && isEarlier(a, b) && stops(a, b);
    const applied = lines.filter((line) => line.type === 'events' && isCommitted(line));
    return [...groupBy(applied, ({ patient_id, sequence_number }) => `${patient_id} ${sequence_number}`)]
      .filter(([, own]) => own.some((a) => own.some((b) => conflicts(a, b))))
      .map(([key]) => key);
  },

  'change voided though committed'({ lines, world }) {
    const changes = new Set(
      world.journal.entries.flatMap(({ token, changed }) => changed.map((id) => `${id} ${token}`)),
    );
    return lines
      .filter(({ type }) => type === 'void')
      .map(changeOf)
      .filter((change) => changes.has(change));
  },

  'lost, wrong or unaudited score'({ scores, sent, lines }) {
    const audited = lines.filter(({ type }) => type === 'score');
    const wanted = audited
      .filter(({ fallback }) => !fallback)
      .map(({ id, inputs }) => `${id} ${riskOf(inputs)}`);
    const given = scores
      .filter(({ fallback }) => !fallback)
      .map(({ message_id, value }) => `${message_id} ${value}`);
    const requests = sent('queue/score-Risk.fifo');
    return [
      ...missingFrom(
        audited.map(({ id }) => id),
        requests.map(({ id }) => id),
      ),
      ...missingFrom(given, wanted),
      ...missingFrom(
        requests.map(({ id, inputs }) => `${id} ${riskOf(inputs)}`),
        given,
      ),
    ];
  },

  'last change never scored'({ plan, given, sent }) {
    if (plan.models.length === 0) return [];
    const events = given.map(({ event }) => event);
    return [...groupBy(events, ({ patientId }) => patientId)].flatMap(([id, own]) => {
      const [A, C] = ['sig_a', 'sig_c'].map((series) => new Stay(own).samplesOf(series).at(-1)?.value);
      const isAsked = ({ patientId, inputs }) => patientId === id && inputs.A === A && inputs.C === C;
      return Number.isNaN(A + C) || sent('queue/score-Risk.fifo').some(isAsked) ? [] : [id];
    });
  },

  'unaccounted record'({ records, lines }) {
    const received = lines
      .filter(({ type }) => type === 'record')
      .map(({ sequence_number }) => sequence_number);
    const dead = lines
      .filter(({ type }) => type === 'dead_letter')
      .map(({ sequence_number, data }) => `${sequence_number} ${Buffer.from(data, 'base64')}`);
    const bad = records.filter(({ isBad }) => isBad).map(({ sequence, text }) => `${sequence} ${text}`);
    return [
      ...missingFrom(
        received,
        records.map(({ sequence }) => sequence),
      ),
      ...missingFrom(dead, bad),
      ...missingFrom(bad, dead),
    ];
  },

  /** What outlives a patient names nobody, and DynamoDB deletes it in time. */
  'state left after expiry'({ world }) {
    const isLeft = (row) =>
      !row.expires || (row.sk.S === 'head' && headOf(row.pk.S, row).item.head.patientId !== null);
    const rows = world.table.rows.filter(({ pk }) => !/^(journal|checkpoint|rules)\b/.test(pk.S));
    return [
      ...rows.filter(isLeft).map(({ pk, sk }) => `${pk.S} ${sk.S}`),
      ...world.journal.rowsAboutPatients(),
    ];
  },
};

/** By checker, for those that found something. */
export function violationsOf(simulation) {
  const { harms } = simulation.world.journal;
  if (harms.length > 0) return { 'unreadable state': harms };
  const outcome = outcomeOf(simulation);
  const found = Object.entries(CHECKERS).map(([name, check]) => [name, check(outcome).slice(0, 3)]);
  return Object.fromEntries(found.filter(([, examples]) => examples.length > 0));
}

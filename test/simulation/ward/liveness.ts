import { clockTime, deadlineOf } from './deadline.ts';
import { firingDueMs, firstPageDueMs, noticeDueMs } from './due-times.ts';
import { Feeds, silencesFor } from './feeds.ts';
import { DESK, RAPID_RESPONSE, RULES } from './rules.ts';
import { firingSpansIn, isCall } from './spans.ts';

/* Each page, repeat and escalation goes out within 5 s of being due, plus the time that faults cost. */

const describe = (what, { patient_id, rule }, dueMs, sentMs) =>
  `${what} for ${patient_id} ${rule}: due ${clockTime(dueMs)}, sent ${sentMs ? clockTime(sentMs) : 'never'}`;

/** What falls due in a silence is due at its end. */
function afterSilences({ feeds, commands, setbacks }, alert, dueMs) {
  const silence = silencesFor(commands, feeds.aliasesOf(alert.patient_id), alert.rule).find(
    ({ arrivalMs, untilMs }) => arrivalMs <= deadlineOf(setbacks, dueMs) && untilMs > dueMs,
  );
  return silence?.untilMs ?? dueMs;
}

/** A result from before a discharge that arrives after it pages once. */
function isAfterDischarge({ feeds }, alert, atMs) {
  const changes = feeds
    .knownOf(alert.patient_id, atMs)
    .filter(
      ({ attributes }) => attributes?.discharged !== undefined && attributes.patient_class !== 'outpatient',
    );
  return changes.sort((a, b) => a.timeMs - b.timeMs).at(-1)?.attributes.discharged === true;
}

/** False for an alert that fires again, or that late readings split off one that had been sent. */
function isNew({ messages }, alert, foundMs) {
  const hasSameStart = ({ alert: other, atMs }) =>
    other.id !== alert.id &&
    other.rule === alert.rule &&
    other.patient_id === alert.patient_id &&
    other.fired_at === alert.fired_at &&
    atMs < foundMs;
  return alert.revision === 1 && !messages.some(hasSameStart);
}

function overdueIn(run, span) {
  const { alert, fromMs, toMs } = span;
  const { feeds, messages, commands, setbacks } = run;
  const { repeatMs, escalateMs } = RULES[alert.rule];
  const acknowledgements = commands.filter(({ alertId }) => alertId === alert.id);
  const wantedUntilMs = Math.min(toMs, ...acknowledgements.map(({ arrivalMs }) => arrivalMs));
  // The topics are sent to side by side, so a page may be seen before its alert.
  const calls = messages.filter(
    (message) => isCall(message) && message.alert.id === alert.id && message.alert.revision >= alert.revision,
  );
  const wardAt = (atMs) => feeds.unitOf(feeds.ownerOf(alert.patient_id, fromMs, atMs), atMs) ?? DESK;
  const overdue = [];
  const expectCall = (what, scheduledMs, isIt) => {
    const dueMs = afterSilences(run, alert, scheduledMs);
    const deadlineMs = deadlineOf(setbacks, dueMs);
    const sent = calls.find(isIt);
    if (deadlineMs < wantedUntilMs && !(sent?.atMs <= deadlineMs))
      overdue.push(describe(what, alert, dueMs, sent?.atMs));
  };

  const firingMs = isNew(run, alert, fromMs) ? Math.min(fromMs, firingDueMs(run, span)) : fromMs;
  if (fromMs > deadlineOf(setbacks, firingMs)) return [describe('alert', alert, firingMs, fromMs)];
  const heldToMs = firstPageDueMs(run, alert, fromMs) - (fromMs - firingMs);
  // A silence may end during a back-fill, which then holds a first page as it would any other.
  const silencedToMs = afterSilences(run, alert, heldToMs);
  expectCall(
    'page',
    silencedToMs > heldToMs ? firstPageDueMs(run, alert, silencedToMs) : heldToMs,
    () => true,
  );
  const [first] = calls;
  if (!first || isAfterDischarge(run, alert, fromMs)) return overdue;
  if (escalateMs)
    expectCall('escalation', first.atMs + escalateMs, ({ target }) => target === RAPID_RESPONSE);
  for (const { atMs } of repeatMs ? calls : []) {
    // Any call to anyone starts the wait for a repeat again.
    const isNext = (call) => call.atMs > atMs;
    expectCall('repeat', atMs + repeatMs, isNext);
  }
  for (const { arrivalMs } of feeds.events) {
    const ward = wardAt(arrivalMs);
    const staysMs = deadlineOf(setbacks, afterSilences(run, alert, arrivalMs));
    if (arrivalMs > first.atMs && ward !== wardAt(arrivalMs - 1) && ward === wardAt(staysMs))
      expectCall(`page to ${ward}`, arrivalMs, ({ target }) => target === ward);
  }
  return overdue;
}

/** An alert that ended before anyone could be paged is owed a notice in place of a page. */
function overdueNotice(run, { alert, toMs: foundMs, last }) {
  const { feeds, messages, commands, setbacks, endMs } = run;
  if (last.status !== 'resolved' || last.reason === 'merged') return [];
  const ids = feeds.aliasesOf(alert.patient_id);
  const dueMs = noticeDueMs(run, alert, foundMs);
  const deadlineMs = deadlineOf(setbacks, dueMs);
  const isSilenced = silencesFor(commands, ids, alert.rule).some(
    ({ arrivalMs, untilMs }) => arrivalMs <= deadlineMs && deadlineOf(setbacks, untilMs) > foundMs,
  );
  const listsIt = ({ kind, atMs, text }) =>
    kind === 'backfill' && deadlineOf(setbacks, atMs) >= foundMs && text.includes(alert.rule);
  const sent = messages.find(
    (message) =>
      message.target &&
      ids.includes(message.alert.patient_id) &&
      (message.alert.id === alert.id || listsIt(message)),
  );
  return isSilenced || deadlineMs > endMs || sent?.atMs <= deadlineMs
    ? []
    : [describe('notice', alert, dueMs, sent?.atMs)];
}

export function overdueMessages(transcript) {
  const run = { ...transcript, feeds: new Feeds(transcript.records) };
  return firingSpansIn(run).flatMap((span) => [...overdueIn(run, span), ...overdueNotice(run, span)]);
}

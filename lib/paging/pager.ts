import type { Alert } from '../domain/results.ts';
import { SEVERITIES } from '../domain/scenario.ts';
import { groupBy } from '../primitives/group-by.ts';
import { Backfill, heldUntilMs } from './backfill.ts';
import type { Acknowledgement, LiftedSilence, Silence } from './commands.ts';
import { decidingFor, notifyEach, type PagingContext } from './context.ts';
import { EndedAlerts } from './ended-alerts.ts';
import type {
  Decision,
  Hold,
  Notice,
  NoticeKind,
  NotificationState,
  PagingReason,
  SavedPager,
} from './notification-state.ts';
import { inhibits, type Policy, type RuleName, route } from './policy.ts';
import { PagingSchedule } from './schedule.ts';
import { Silences } from './silences.ts';

export type { PagingContext };

const MAX_STEPS = 12;

const RELEASES: Record<Hold['reason'], PagingReason> = {
  silenced: 'silence_ended',
  inhibited: 'inhibition_ended',
  backfill_held: 'hold_ended',
};

const mostSevereFirst = (alerts: readonly Alert[]) =>
  alerts.toSorted((a, b) => SEVERITIES.indexOf(b.severity) - SEVERITIES.indexOf(a.severity));

/** Decides, for one patient, who is told of which alert and when. Pure: it is given the time. */
export class Pager {
  /** Whether it holds nothing. Only the pager itself sets this. */
  isIdle = false;
  /** Whether `save` may give something else than it did when this was last set to false. */
  isDirty = true;
  /** Set while only a new alert message, the time or a changed attribute can give `update` anything to do. */
  private rest: { untilMs: number; attributesVersion: number | undefined } | null = null;
  private states: NotificationState[];
  private readonly schedule: PagingSchedule;
  private readonly silences: Silences;
  private readonly backfill: Backfill;

  constructor(policies: readonly Policy[], saved: SavedPager = { cases: [], silences: [] }) {
    this.schedule = new PagingSchedule(policies);
    this.states = saved.cases;
    this.silences = new Silences(saved);
    this.backfill = new Backfill(saved.backfill);
    this.noteChange();
  }

  /** Whether an `update` with no alert message is sure to do nothing. */
  isAtRest(nowMs: number, attributesVersion: number): boolean {
    const { rest } = this;
    return rest !== null && nowMs < rest.untilMs && attributesVersion === rest.attributesVersion;
  }

  silence(silence: Silence): void {
    this.silences.add(silence);
    this.noteChange();
  }

  /** What the silence held pages at the next `update`. */
  unsilence(silence: LiftedSilence): void {
    for (const { hold } of this.states) if (hold?.detail === silence.id) hold.untilMs = 0;
    this.silences.lift(silence);
    this.noteChange();
  }

  /** False when the alert is not firing. It also covers the alerts that this one inhibits. */
  acknowledge({ alertId, by }: Acknowledgement, context: PagingContext): boolean {
    const alert = context.firing.find(({ id }) => id === alertId);
    if (!alert) return false;
    const state = this.stateOf(alert) ?? this.track(alert);
    this.noteChange();
    if (state.acknowledgedBy !== null) return true;
    state.acknowledgedBy = by;
    state.acknowledgedMs = context.nowMs;
    this.notify(
      state,
      { kind: 'acknowledgement' },
      { alert, reason: 'acknowledged', targets: state.told, detail: by },
      context,
    );
    for (const lesser of context.firing)
      if (!state.isShadow && inhibits(this.schedule.policyOf(alert), lesser))
        this.cover(lesser, state, context);
    return true;
  }

  /** Whether `update` might page, so that the ward's silences are worth fetching. */
  mayPage(
    changes: readonly Alert[],
    { nowMs, firing, attribute }: Pick<PagingContext, 'nowMs' | 'firing' | 'attribute'>,
  ): boolean {
    const canPage = (rule: RuleName) => this.schedule.pagingPolicy(rule) !== undefined;
    // A fresh reading can end a back-fill's hold at any time.
    const mayPageNow = (state: NotificationState) =>
      state.hold
        ? state.hold.reason === 'backfill_held'
        : this.schedule.unnotified(state, attribute).length > 0;
    if (this.dueMs() <= nowMs) return true;
    if (changes.length > 0) return changes.some(canPage) || this.states.some(canPage);
    return firing.some((alert) => {
      const state = this.stateOf(alert);
      return canPage(alert) && (!state || (this.schedule.isWaiting(state) && mayPageNow(state)));
    });
  }

  /** Takes the alert messages of a step, and sends whatever they and the time call for. */
  update(changes: readonly Alert[], context: PagingContext): void {
    const endedSilences = this.silences.expire(context);
    for (const { hold } of this.states)
      if (hold?.detail && endedSilences.includes(hold.detail)) hold.untilMs = context.nowMs;
    const ended = new EndedAlerts(this.schedule.policies, this.silences, this.backfill, context);
    // The more severe go first, so that they can inhibit what fires with them.
    for (const revisions of groupBy(mostSevereFirst(changes), ({ id }) => id).values())
      this.applyChange(revisions, ended, context);
    this.states = this.states.filter((state) => context.firing.some(({ id }) => id === state.id));
    for (const alert of mostSevereFirst(context.firing))
      this.pageIfDue(this.stateOf(alert) ?? this.track(alert), alert, context);
    ended.notifyIfDue();
    this.noteChange();
    // Any other hold ends with something that only `update` looks at.
    const isSettled = ({ hold }: NotificationState) => hold === null || hold.reason === 'inhibited';
    if (this.silences.isEmpty && this.backfill.isEmpty && this.states.every(isSettled))
      this.rest = { untilMs: this.dueMs(), attributesVersion: context.attributesVersion };
  }

  /** The next time at which `update` has something to do. */
  dueMs(): number {
    if (this.isIdle) return Infinity;
    if (this.rest) return this.rest.untilMs;
    let { dueMs } = this.backfill;
    for (const state of this.states) {
      if (!this.schedule.isWaiting(state)) continue;
      const ownMs = state.hold
        ? state.hold.untilMs
        : Math.min(this.schedule.escalationMs(state), this.schedule.repeatMs(state));
      dueMs = Math.min(dueMs, ownMs ?? Infinity);
    }
    return dueMs;
  }

  /** Takes over a merged patient's notification states, so that nobody is paged again and resolutions arrive. */
  absorb(other: Pager): void {
    this.states.push(...other.states.filter(({ id }) => !this.states.some((own) => own.id === id)));
    this.silences.absorb(other.silences);
    this.backfill.absorb(other.backfill);
    this.noteChange();
  }

  save(): SavedPager {
    const { silences, lifted } = this.silences.save();
    return { cases: this.states, silences, lifted, backfill: this.backfill.save() };
  }

  private noteChange(): void {
    this.isIdle = this.states.length === 0 && this.silences.isEmpty && this.backfill.isEmpty;
    this.isDirty = true;
    this.rest = null;
  }

  /** Takes one alert's messages of a step, oldest first. Only the last says how things stand. */
  private applyChange(revisions: readonly Alert[], ended: EndedAlerts, context: PagingContext): void {
    const alert = revisions.at(-1);
    if (!alert) return;
    const state = this.stateOf(alert);
    const skip = (reason: PagingReason) => context.decide({ alert, reason, targets: [] });
    if (alert.status !== 'firing') {
      this.states = this.states.filter((other) => other !== state);
      const isFoundOver = state
        ? state.hold?.reason === 'backfill_held'
        : this.backfill.knows(alert.id) || revisions.some(({ status }) => status === 'firing');
      // No silence or inhibition holds this back: whoever was paged must hear that it is over.
      if (state && state.told.length > 0) {
        const stillFiring = context.firing
          .filter((other) => this.stateOf(other)?.coveredBy === alert.id)
          .map(({ rule }) => rule);
        const content = { kind: 'resolution' as const, ...(stillFiring.length > 0 && { stillFiring }) };
        this.notify(state, content, { alert, reason: 'ended', targets: state.told }, context);
      } else if (isFoundOver) ended.add(alert);
      else skip('never_paged');
    } else if (state) {
      state.deciding = decidingFor(alert, this.schedule.policyOf(alert));
      skip('revision');
    } else {
      this.backfill.remove(alert.id);
      if (!this.schedule.pagingPolicy(alert))
        skip(this.schedule.policyOf(alert)?.isShadow ? 'shadow' : 'no_actions');
      const tracked = this.track(alert);
      this.coverIfAnswered(alert, context);
      this.pageIfDue(tracked, alert, context);
    }
  }

  /** An alert that waited for `sustained` is covered too, if its rule was already true when someone answered. */
  private coverIfAnswered(alert: Alert, context: PagingContext): void {
    const answered = this.states.find(
      (other) =>
        !other.isShadow &&
        other.coveredBy === undefined &&
        inhibits(this.schedule.policyOf(other), alert) &&
        Date.parse(alert.since) <= (other.acknowledgedMs ?? -Infinity) &&
        context.firing.some(({ id }) => id === other.id),
    );
    if (answered) this.cover(alert, answered, context);
  }

  private cover(alert: Alert, graver: NotificationState, context: PagingContext): void {
    const state = this.stateOf(alert) ?? this.track(alert);
    if (state.acknowledgedBy !== null) return;
    state.acknowledgedBy = graver.acknowledgedBy;
    state.coveredBy = graver.id;
    this.decide(state, { alert, reason: 'acknowledged', targets: state.told, detail: graver.id }, context);
    const content = {
      kind: 'acknowledgement' as const,
      alert,
      sequence: ++state.sequence,
      by: state.acknowledgedBy,
    };
    for (const target of state.told) {
      const covered = graver.told.includes(target) && { isCovered: true as const };
      notifyEach([target], { ...content, ...covered }, context, this.schedule.policyOf(alert));
    }
  }

  private pageIfDue(state: NotificationState, alert: Alert, context: PagingContext): void {
    const policy = this.schedule.pagingPolicy(alert);
    if (!policy || !this.schedule.isWaiting(state)) return;
    const { nowMs, attribute } = context;
    const unnotified = this.schedule.unnotified(state, attribute);
    const isDue =
      state.firstPagedMs === null ||
      unnotified.length > 0 ||
      Math.min(this.schedule.escalationMs(state), this.schedule.repeatMs(state)) <= nowMs;
    const before = state.hold;
    if (!isDue && !before) return;
    // A ward's silence may not have been fetched this time, but holds until it is next checked.
    if (before?.reason === 'silenced' && (before.untilMs ?? 0) > nowMs) return;
    state.hold = this.holdOf(alert, context) ?? this.backfillHoldOf(state, alert, context);
    if (state.hold) {
      const { reason, detail } = state.hold;
      if (reason !== before?.reason || detail !== before.detail)
        this.decide(state, { alert, reason, targets: [], detail }, context);
      return;
    }
    const page = (kind: NoticeKind, reason: PagingReason, targets: string[]) => {
      state.firstPagedMs ??= nowMs;
      state.lastPagedMs = nowMs;
      state.told = [...new Set([...state.told, ...targets])];
      this.notify(state, { kind }, { alert, reason, targets }, context);
    };
    if (state.firstPagedMs === null) {
      page('page', before ? RELEASES[before.reason] : 'fired', unnotified);
      return;
    }
    if (this.schedule.repeatMs(state) <= nowMs) {
      const repeated = this.schedule
        .targetsOf(state, attribute)
        .filter((target) => state.told.includes(target));
      state.lastPagedMs = nowMs;
      if (repeated.length > 0) page('repeat', 'unacknowledged', repeated);
    }
    if (unnotified.length > 0) page('page', 'patient_moved', unnotified);
    while (this.schedule.escalationMs(state) <= nowMs) {
      page(
        'escalation',
        'escalated',
        route(policy.escalations[state.escalations++]?.actions ?? [], attribute),
      );
    }
  }

  private holdOf(alert: Alert, context: PagingContext): Hold | null {
    const silence = this.silences.holdOf(alert, context);
    if (silence) return silence;
    // Only an alert that has itself reached someone can stand in for a lesser one.
    const inhibitor = context.firing.find(
      (other) =>
        inhibits(this.schedule.policyOf(other), alert) && (this.stateOf(other)?.told.length ?? 0) > 0,
    );
    return inhibitor ? { reason: 'inhibited', detail: inhibitor.id, untilMs: null } : null;
  }

  private backfillHoldOf(state: NotificationState, alert: Alert, context: PagingContext): Hold | null {
    const { nowMs, backfillMs } = context;
    if (state.firstPagedMs !== null || backfillMs === null) return null;
    const heldSinceMs = state.heldSinceMs ?? nowMs;
    const untilMs = heldUntilMs(context.newestReadings(alert), { nowMs, backfillMs, heldSinceMs });
    if (untilMs === undefined) return null;
    state.heldSinceMs = heldSinceMs;
    return { reason: 'backfill_held', untilMs };
  }

  private notify(
    state: NotificationState,
    content: Pick<Notice, 'kind' | 'stillFiring'>,
    decision: Decision,
    context: PagingContext,
  ): void {
    const { alert, targets } = decision;
    this.decide(state, decision, context);
    notifyEach(
      targets,
      { ...content, alert, sequence: ++state.sequence, by: state.acknowledgedBy },
      context,
      this.schedule.policyOf(alert),
    );
  }

  private decide(state: NotificationState, decision: Decision, context: PagingContext): void {
    const whom =
      decision.reason === 'acknowledged' ? (state.acknowledgedBy ?? '') : decision.targets.join(', ');
    state.steps = [...state.steps.slice(1 - MAX_STEPS), [context.nowMs, decision.reason, whom]];
    context.decide(decision);
  }

  private track(alert: Alert): NotificationState {
    const { id, scenario, rule } = alert;
    const state: NotificationState = {
      id,
      scenario,
      rule,
      told: [],
      firstPagedMs: null,
      lastPagedMs: 0,
      escalations: 0,
      sequence: 0,
      acknowledgedBy: null,
      hold: null,
      steps: [],
      deciding: decidingFor(alert, this.schedule.policyOf(alert)),
      ...(this.schedule.policyOf({ scenario, rule })?.isShadow && { isShadow: true }),
    };
    this.states.push(state);
    return state;
  }

  private stateOf(alert: Alert): NotificationState | undefined {
    return this.states.find(({ id }) => id === alert.id);
  }
}

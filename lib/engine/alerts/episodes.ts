import { DISCHARGED } from '../../domain/events.ts';
import { intervalOf, isMembership } from '../../domain/groups.ts';
import { deriveId } from '../../domain/hash.ts';
import type { Alert, Evidence, Reason, Results } from '../../domain/results.ts';
import { isoTime } from '../../primitives/duration.ts';
import type { Ending } from '../../psdl/evaluate/ending.ts';

/** One unbroken run of a rule being true. It is an alert once it has fired. */
export interface Episode {
  sinceMs: number;
  /** For a membership interval. One is never revised into another group's. */
  group?: string | undefined;
  fired: { atMs: number; evidence: Evidence } | null;
  /** The times at which it stopped and started holding again, while it kept firing. */
  lapses: number[];
  end: ({ atMs: number } & Ending) | null;
  /** Null until `publish` has told of it. */
  identity: Identity | null;
}

interface Identity {
  id: string;
  revision: number;
  /** The `since` that the id was derived from. */
  bornMs: number;
}

/** An alert that was sent, and the span that it was then known to cover. */
interface Sent extends Identity {
  sinceMs: number;
  untilMs: number;
  group?: string | undefined;
  /** The message's fields as they were sent. Null once it is retracted. */
  episode: Episode | null;
}

export interface SavedEpisodes {
  episodes: Episode[];
  sent: Sent[];
  spans?: Span[] | undefined;
}

type Span = [fromMs: number, untilMs: number];

const REMEMBERED_SPANS = 32;

export type AlertHeading = Pick<
  Alert,
  'patient_id' | 'scenario' | 'scenario_version' | 'scenario_hash' | 'rule' | 'severity'
>;

/**
 * A trigger's recent episodes, and what was said of them. Evaluation changes episodes freely;
 * `publish` then sends only the difference, so that evaluating again never pages twice.
 */
export class Episodes {
  /** The episode that has not ended. */
  current: Episode | null;
  /** Whether `save` may give something else than it did at the last `markClean`. */
  isDirty = true;
  private readonly isOfMembership: boolean;
  private episodes: Episode[];
  /** Alerts that belong to no episode: retracted ones, and those changed since `publish`. */
  private sent: Sent[];
  /** The times that forgotten alerts covered, so that late readings do not report them again. */
  private spans: Span[];
  private isChanged = false;

  constructor(
    readonly heading: AlertHeading,
    saved: SavedEpisodes = { episodes: [], sent: [] },
    /** Sets the ids apart from those of other episodes of the same trigger. */
    private readonly idSalt = 0,
  ) {
    this.spans = saved.spans ?? [];
    this.isOfMembership = isMembership(heading.rule);
    this.episodes = saved.episodes;
    this.sent = saved.sent;
    this.current = this.episodes.find(({ end }) => end === null) ?? null;
  }

  get all(): readonly Episode[] {
    return this.episodes;
  }

  get isEmpty(): boolean {
    return this.episodes.length + this.sent.length + this.spans.length === 0;
  }

  get hasNews(): boolean {
    return this.isChanged;
  }

  markClean(): void {
    this.isDirty = false;
  }

  /** Where its messages go: a membership interval's to its group. */
  outlet(results: Results): (alert: Alert) => void {
    return (alert) => (this.isOfMembership ? results.membership?.(intervalOf(alert)) : results.alert(alert));
  }

  begin(sinceMs: number): Episode {
    this.isDirty = true;
    this.current = { sinceMs, fired: null, lapses: [], end: null, identity: null };
    this.episodes.push(this.current);
    return this.current;
  }

  fire(episode: Episode, atMs: number, evidence: Evidence): void {
    episode.fired = { atMs, evidence };
    this.isChanged = true;
    this.isDirty = true;
  }

  /** Notes that a firing episode's rule has stopped holding, or holds again. */
  toggleLapse(episode: Episode, atMs: number): void {
    episode.lapses.push(atMs);
    this.isDirty = true;
  }

  end(atMs: number, ending: Ending): void {
    if (!this.current) return;
    this.detach(this.current);
    this.current.end = { atMs, ...ending };
    this.current = null;
  }

  /** Ends the current episode at an instant at which the patient is not evaluated. */
  exclude(atMs: number, exclusion: string): void {
    this.end(atMs, { reason: exclusion === DISCHARGED ? 'discharged' : 'excluded', findings: null });
  }

  /** Drops the unsent episodes that fail a test. */
  retain(isWanted: (episode: Episode) => boolean): void {
    this.isDirty = true;
    this.episodes = this.episodes.filter((episode) => episode.identity || isWanted(episode));
    this.current = this.episodes.find(({ end }) => end === null) ?? null;
  }

  /** The times covered by the alerts that were sent lately and stand. */
  sentSpans(): Span[] {
    const known = this.episodes.filter(({ identity }) => identity);
    return [...this.spans, ...known.map(({ sinceMs, end }): Span => [sinceMs, end?.atMs ?? Infinity])];
  }

  rememberSpan(fromMs: number, untilMs: number): void {
    if (this.isOfMembership) return;
    this.isDirty = true;
    this.spans.push([fromMs, untilMs]);
    this.spans.sort(([a], [b]) => a - b);
    const [first, second] = this.spans;
    if (first && second && this.spans.length > REMEMBERED_SPANS)
      this.spans.splice(0, 2, [first[0], Math.max(first[1], second[1])]);
  }

  /** Ends the current episode from outside any instant, and says so at once. */
  close(atMs: number, reason: Reason, send: (alert: Alert) => void): void {
    const episode = this.current;
    if (!episode) return;
    this.isDirty = true;
    episode.end = { atMs, reason, findings: null };
    this.current = null;
    if (!episode.identity) return;
    episode.identity.revision++;
    send(this.alertOf(episode, episode.identity));
  }

  /** Takes over a merged patient's current episode, unless one that fired is here already. */
  adopt(other: Episodes, atMs: number, send: (alert: Alert) => void): void {
    const episode = other.current;
    if (!episode) return;
    if (this.current?.fired || (!episode.fired && (this.current?.sinceMs ?? Infinity) <= episode.sinceMs)) {
      other.close(atMs, 'merged', send);
      return;
    }
    this.isDirty = true;
    // What ended here within its span would overlap it, and be mistaken for it after a rewind.
    this.episodes = this.episodes.filter(({ end }) => end && end.atMs <= episode.sinceMs);
    this.episodes.push(episode);
    this.current = episode;
    if (!episode.identity) return;
    episode.identity.revision++;
    send(this.alertOf(episode, episode.identity));
  }

  /** Undoes all that happened at `fromMs` or later. */
  rewind(fromMs: number): void {
    this.current = null;
    for (let last = this.episodes.at(-1); last; last = this.episodes.at(-1)) {
      if (last.end && last.end.atMs < fromMs) return;
      this.detach(last);
      if (last.sinceMs < fromMs) {
        if (last.fired && last.fired.atMs >= fromMs) last.fired = null;
        last.lapses = last.lapses.filter((timeMs) => timeMs < fromMs);
        last.end = null;
        this.current = last;
        return;
      }
      this.episodes.pop();
    }
  }

  /** Sends what has changed. `knownMs` is how far time had got when the last messages went out. */
  publish(knownMs: number, send: (alert: Alert) => void): void {
    if (!this.isChanged) return;
    this.isChanged = false;
    this.isDirty = true;
    for (const sent of this.sent) sent.untilMs = Math.min(sent.untilMs, knownMs + 1);
    const overlapping = this.unsent().filter((episode) =>
      this.sent.some((sent) => covers(episode, sent.sinceMs, sent.untilMs)),
    );
    this.reviseOverlapped(knownMs, send);
    this.retractUnmatched(send);
    this.announceNew(overlapping, knownMs, send);
  }

  /** Forgets what no instant from `watermarkMs` on can change, and no new id can collide with. */
  forgetBefore(watermarkMs: number, spansBeforeMs: number): void {
    while (this.spans.length > 0 && (this.spans[0]?.[1] ?? Infinity) < spansBeforeMs) {
      this.spans.shift();
      this.isDirty = true;
    }
    if (this.episodes.length === 0 && this.sent.length === 0) return;
    const lapses = this.current?.lapses;
    while (lapses && (lapses[1] ?? Infinity) < watermarkMs) {
      lapses.splice(0, 2);
      this.isDirty = true;
    }
    const isLive = ({ end }: Episode) => !end || end.atMs >= watermarkMs;
    if (this.sent.length === 0 && this.episodes.every(isLive)) return;
    const countBefore = this.episodes.length + this.sent.length;
    const waiting = this.episodes.find((episode) => isLive(episode) && !episode.fired);
    const earliestMs = Math.min(watermarkMs, waiting?.sinceMs ?? Infinity);
    const isKept = (episode: Episode) =>
      isLive(episode) || (episode.identity?.bornMs ?? -Infinity) >= earliestMs;
    for (const episode of this.episodes) {
      if (episode.identity && episode.end && !isKept(episode))
        this.rememberSpan(episode.sinceMs, episode.end.atMs);
    }
    this.episodes = this.episodes.filter(isKept);
    this.sent = this.sent.filter(({ untilMs, bornMs }) => Math.max(untilMs, bornMs) >= earliestMs);
    this.isDirty ||= this.episodes.length + this.sent.length < countBefore;
  }

  /** The alert that is firing, as of its newest revision. */
  firing(): Alert | null {
    return this.current?.identity && !this.isOfMembership
      ? this.alertOf(this.current, this.current.identity)
      : null;
  }

  /** The alerts that have resolved, for as long as they can still be revised. */
  resolved(): Alert[] {
    return this.episodes.flatMap((episode) =>
      episode.end && episode.identity && !this.isOfMembership
        ? [this.alertOf(episode, episode.identity)]
        : [],
    );
  }

  save(): SavedEpisodes {
    return {
      episodes: this.episodes,
      sent: this.sent,
      spans: this.spans.length > 0 ? this.spans : undefined,
    };
  }

  private detach(episode: Episode): void {
    this.isDirty = true;
    if (episode.fired) this.isChanged = true;
    if (!episode.identity) return;
    const { sinceMs, group, end, identity } = episode;
    this.sent.push({ ...identity, sinceMs, group, untilMs: end?.atMs ?? Infinity, episode: { ...episode } });
    episode.identity = null;
  }

  private unsent(): Episode[] {
    return this.episodes.filter(({ fired, identity }) => fired && !identity);
  }

  /** Gives each unsent episode the id of a sent alert that it overlaps, the best matches first. */
  private reviseOverlapped(knownMs: number, send: (alert: Alert) => void): void {
    // When an alert splits or two join, the id that is firing stays with what is still firing.
    this.match(send, (sent, episode) => sent.episode?.end === null && covers(episode, knownMs, knownMs + 1));
    this.match(send, (sent) => sent.episode !== null);
    // Last, an alert that was retracted can come back.
    this.match(send, () => true);
  }

  private retractUnmatched(send: (alert: Alert) => void): void {
    for (const sent of this.sent) {
      if (!sent.episode) continue;
      sent.revision++;
      const { recovered, ...alert } = this.alertOf(sent.episode, sent);
      send({ ...alert, status: 'retracted', resolved_at: null, reason: null });
      sent.episode = null;
    }
  }

  /** Sends the episodes that got no id. Those that were `overlapping` a sent alert have split off it. */
  private announceNew(overlapping: readonly Episode[], knownMs: number, send: (alert: Alert) => void): void {
    const identities = [...this.sent, ...this.episodes.map(({ identity }) => identity)];
    const usedIds = new Set(identities.map((identity) => identity?.id));
    for (const episode of this.unsent()) {
      // A piece split off an alert may begin where one did that was joined to it and is forgotten.
      const salt = overlapping.includes(episode) ? (episode.end?.atMs ?? knownMs) : 0;
      const identity = this.newIdentity(episode, salt, usedIds);
      usedIds.add(identity.id);
      episode.identity = identity;
      // Firing goes out even for what is already over, since pagers may filter on it.
      send(this.alertOf({ ...episode, end: null }, identity));
      if (!episode.end) continue;
      identity.revision++;
      send(this.alertOf(episode, identity));
    }
  }

  private match(send: (alert: Alert) => void, isEligible: (sent: Sent, episode: Episode) => boolean): void {
    for (const episode of this.unsent()) {
      const [sent] = this.sent
        .filter(
          (each) =>
            each.group === episode.group &&
            covers(episode, each.sinceMs, each.untilMs) &&
            isEligible(each, episode),
        )
        .sort((a, b) => a.sinceMs - b.sinceMs);
      if (!sent) continue;
      this.sent.splice(this.sent.indexOf(sent), 1);
      const isSame = sent.episode !== null && isSameAlert(sent.episode, episode);
      episode.identity = { id: sent.id, revision: sent.revision + (isSame ? 0 : 1), bornMs: sent.bornMs };
      if (!isSame) send(this.alertOf(episode, episode.identity));
    }
  }

  private newIdentity(
    { sinceMs, group = '' }: Episode,
    salt: number,
    usedIds: ReadonlySet<string | undefined>,
  ): Identity {
    const { patient_id, scenario, rule } = this.heading;
    for (let attempt = 0; ; attempt++) {
      const id = deriveId(patient_id, scenario, rule + group, sinceMs, this.idSalt + salt + attempt);
      if (!usedIds.has(id)) return { id, revision: 1, bornMs: sinceMs };
    }
  }

  private alertOf({ sinceMs, fired, end }: Episode, { id, revision }: Identity): Alert {
    if (!fired) throw new Error(`Alert ${id} belongs to an episode that never fired`);
    const { patient_id, scenario, scenario_version, scenario_hash, rule, severity } = this.heading;
    return {
      id,
      revision,
      status: end ? 'resolved' : 'firing',
      patient_id,
      scenario,
      scenario_version,
      scenario_hash,
      rule,
      severity,
      since: isoTime(sinceMs),
      fired_at: isoTime(fired.atMs),
      resolved_at: end ? isoTime(end.atMs) : null,
      reason: end?.reason ?? null,
      ...(end && { recovered: end.recovered ?? false }),
      evidence: end?.findings ? { ...fired.evidence, resolution: end.findings } : fired.evidence,
    };
  }
}

function covers({ sinceMs, end }: Episode, fromMs: number, untilMs: number): boolean {
  return sinceMs < untilMs && (!end || end.atMs > fromMs);
}

function isSameAlert(a: Episode, b: Episode): boolean {
  return (
    a.sinceMs === b.sinceMs &&
    a.fired?.atMs === b.fired?.atMs &&
    a.end?.atMs === b.end?.atMs &&
    a.end?.reason === b.end?.reason &&
    !a.end?.recovered === !b.end?.recovered &&
    a.fired?.evidence.group?.patients.join() === b.fired?.evidence.group?.patients.join()
  );
}

import { defined, type GroupProgram } from '../../domain/program.ts';
import type { Membership, Results } from '../../domain/results.ts';
import { layOut } from '../layout.ts';
import { Patient } from '../patient.ts';
import { touch } from '../recording.ts';
import type { SavedPatient } from '../saved.ts';
import { BEFORE_ALL_MS } from '../scenario-run.ts';
import type { GroupMembers } from './members.ts';

/**
 * The engine for one group. Its readings are counts of patients, which it works out from their
 * membership intervals, also ahead of its clock: so it knows when a patient will stop counting.
 */
export class Group extends Patient {
  constructor(
    private readonly program: GroupProgram,
    id: string,
    saved?: SavedPatient,
  ) {
    super(layOut(program), id, saved);
  }

  /** Returns false when none of the messages changed anything. */
  take(messages: readonly Membership[], results: Results): boolean {
    const { attributes } = this.history;
    const changed = messages.filter((message) => this.members.put(message, this.settledMs));
    for (const interval of changed.filter((message) => message.kind === 'stint')) {
      this.newestEventMs = Math.max(this.newestEventMs ?? -Infinity, interval.untilMs ?? interval.sinceMs);
      if (!attributes.entryAt(this.program.by, BEFORE_ALL_MS))
        attributes.put(this.program.by, BEFORE_ALL_MS, interval.value);
    }
    if (changed.length === 0 || this.newestEventMs === null) return false;
    this.advanceTo(this.newestEventMs, results);
    return true;
  }

  override advanceTo(timeMs: number, results: Results): void {
    this.recount();
    super.advanceTo(timeMs, results);
    this.members.forgetBefore(this.settledMs, this.settledMs - this.layout.expiryMs);
  }

  override nextDueMs(lookAheadMs: number): number {
    return Math.min(super.nextDueMs(lookAheadMs), this.presentMs + this.layout.expiryMs);
  }

  /** A patient who still counts says nothing until that changes. */
  protected override expiresMs(): number {
    return this.members.hasOpenInterval ? Infinity : super.expiresMs();
  }

  private get members(): GroupMembers {
    return defined(this.history.members, this.id);
  }

  /** A membership interval that ended before this counts at no instant that can still change. */
  private get settledMs(): number {
    return this.watermarkMs - Math.max(0, ...this.program.counts.map(({ windowMs }) => windowMs));
  }

  /** Makes the readings from the watermark on agree with the group's members. */
  private recount(): void {
    const { members, watermarkMs } = this;
    for (const { name } of this.program.scenarios) {
      const own = this.program.counts.filter(({ scenario }) => scenario === name);
      const edges = own
        .flatMap((count) => members.spansOf(count))
        .flatMap(({ fromMs, toMs }) => [fromMs, toMs]);
      const wanted = new Set(edges.filter((timeMs) => timeMs >= watermarkMs && timeMs < Infinity));
      const held = own.map((count) => ({
        count,
        series: this.history.seriesNamed(count.series),
      }));
      // What changed before the watermark shows from there.
      const hasJump = held.some(
        ({ count, series }) =>
          (series.valueAt(series.seek(watermarkMs) - 1) || 0) !== members.countsAt(count, [watermarkMs])[0],
      );
      if (hasJump) wanted.add(watermarkMs);
      const timesMs = [...wanted].sort((a, b) => a - b);
      for (const { count, series } of held) {
        for (const timeMs of series.times(series.seek(watermarkMs)))
          if (!wanted.has(timeMs)) this.setCount(count.series, timeMs, null);
        members.countsAt(count, timesMs).forEach((value, index) => {
          const timeMs = timesMs[index] ?? 0;
          if (!series.holds(timeMs, value, 0)) this.setCount(count.series, timeMs, value);
        });
      }
    }
  }

  /** Counts are not results, so they have no ranks, and one that was removed can come back. */
  private setCount(name: string, timeMs: number, value: number | null): void {
    const series = this.history.seriesNamed(name);
    if (value === null) series.remove(timeMs);
    else series.put(timeMs, value, 0);
    touch(this, name, timeMs);
  }
}

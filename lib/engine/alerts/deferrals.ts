/** Stored. */
export interface SavedDeferrals {
  /** The first instant at which a decision was deferred, and the wall-clock time at which to try again. */
  waiting: [instantMs: number, dueMs: number] | null;
  /** When a run that starts ahead of wall-clock time was first seen. */
  starts: [rule: string, sinceMs: number, seenMs: number][];
}

/**
 * A device whose clock is ahead moves the patient's clock past wall-clock time. Other devices have
 * not reported that time yet, so what its mere passing would decide is deferred until it has come.
 */
export class Deferrals {
  private waiting: SavedDeferrals['waiting'];
  private starts: SavedDeferrals['starts'];

  constructor(
    private readonly clock: { readonly wallMs: number } = { wallMs: Infinity },
    saved: SavedDeferrals = { waiting: null, starts: [] },
  ) {
    this.waiting = saved.waiting;
    this.starts = saved.starts;
  }

  /** Wall-clock time, as far as the stream has been read. Infinity where there is none, as in a replay. */
  get wallMs(): number {
    return this.clock.wallMs;
  }

  get instantMs(): number {
    return this.waiting?.[0] ?? Infinity;
  }

  get dueMs(): number {
    return this.waiting?.[1] ?? Infinity;
  }

  get isEmpty(): boolean {
    return !this.waiting && this.starts.length === 0;
  }

  defer(instantMs: number, dueMs = instantMs): void {
    this.waiting = [Math.min(this.instantMs, instantMs), Math.min(this.dueMs, dueMs)];
  }

  noteStart(rule: string, sinceMs: number): void {
    if (this.seenMs(rule, sinceMs) === sinceMs) this.starts.push([rule, sinceMs, this.wallMs]);
  }

  /** An earlier reading may have moved a run's start back. What was seen of the run before that still counts. */
  joinStarts(rule: string, sinceMs: number, untilMs: number): void {
    if (this.starts.length === 0) return;
    const within = this.starts.filter(
      ([name, fromMs]) => name === rule && sinceMs <= fromMs && fromMs <= untilMs,
    );
    if (within.every(([, fromMs]) => fromMs === sinceMs)) return;
    const seenMs = Math.min(sinceMs, ...within.map(([, , atMs]) => atMs));
    this.starts = [...this.starts.filter((start) => !within.includes(start)), [rule, sinceMs, seenMs]];
  }

  /** The wall-clock time at which a run began. */
  seenMs(rule: string, sinceMs: number): number {
    return this.starts.find((start) => start[0] === rule && start[1] === sinceMs)?.[2] ?? sinceMs;
  }

  /** Takes over what a merged record had seen and was waiting for. */
  absorb(other: Deferrals): void {
    this.starts.push(...other.starts);
    if (other.waiting) this.defer(...other.waiting);
  }

  /** Given where evaluation would start, returns where it must, so that what has come due is decided. */
  resumeFrom(fromMs: number): number {
    if (!this.waiting) return fromMs;
    const startMs = this.dueMs <= this.wallMs ? Math.min(fromMs, this.instantMs) : fromMs;
    if (startMs <= this.instantMs) this.waiting = null;
    return startMs;
  }

  forgetStarts(isWanted: (rule: string, sinceMs: number) => boolean): void {
    if (this.starts.length > 0)
      this.starts = this.starts.filter(([rule, sinceMs]) => isWanted(rule, sinceMs));
  }

  save(): SavedDeferrals | undefined {
    return this.isEmpty ? undefined : { waiting: this.waiting, starts: this.starts };
  }
}

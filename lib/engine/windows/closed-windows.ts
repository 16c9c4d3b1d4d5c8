import { deriveId } from '../../domain/hash.ts';
import type { OutputValues, WindowResult } from '../../domain/results.ts';
import type { Scenario } from '../../domain/scenario.ts';
import { windowResultOf } from '../../psdl/evaluate/evaluation.ts';

/** A null digest marks a retracted result. */
export type SavedWindows = [endMs: number, { revision: number; digest: string | null }][];

/** In hex digits. It is only compared with that of the same window, and every patient's goes into the journal. */
const DIGEST_LENGTH = 8;

/** The window results that were published and can still change, so that only changes go out. */
export class ClosedWindows {
  private published: Map<number, SavedWindows[number][1]>;
  private pending: Map<number, OutputValues | null> | null = null;

  constructor(
    private readonly scenario: Scenario,
    private readonly patientId: string,
    saved: SavedWindows = [],
  ) {
    this.published = new Map(saved);
  }

  /** Takes over what another copy of the patient has published. It shares no object with `saved`. */
  restore(saved: SavedWindows): void {
    this.published = new Map(saved.map(([endMs, result]) => [endMs, { ...result }]));
  }

  get hasNews(): boolean {
    return this.pending !== null;
  }

  /** Null outputs retract the window's result. */
  close(endMs: number, outputs: OutputValues | null): void {
    this.pending ??= new Map();
    this.pending.set(endMs, outputs);
  }

  rewind(fromMs: number): void {
    for (const endMs of this.published.keys()) if (endMs >= fromMs) this.close(endMs, null);
  }

  publish(watermarkMs: number, send: (result: WindowResult) => void): void {
    for (const [endMs, outputs] of this.pending ?? []) {
      const digest = outputs && deriveId(JSON.stringify(outputs)).slice(0, DIGEST_LENGTH);
      const before = this.published.get(endMs);
      // Format 1 stored a longer digest, which starts the same.
      if (before && (before.digest?.slice(0, DIGEST_LENGTH) ?? null) === digest) continue;
      const revision = (before?.revision ?? 0) + 1;
      this.published.set(endMs, { revision, digest });
      send(windowResultOf(this.scenario, this.patientId, endMs, revision, outputs));
    }
    this.pending = null;
    for (const endMs of this.published.keys()) if (endMs < watermarkMs) this.published.delete(endMs);
  }

  save(): SavedWindows {
    return [...this.published];
  }
}

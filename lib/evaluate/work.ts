import { PipelineError } from '../aws/telemetry.ts';
import { SECOND_MS } from '../primitives/duration.ts';

const MIB = 1024 * 1024;

export interface Work {
  evaluations: number;
  /** Of audit lines and messages, before compression, at a byte for each character. */
  sizeBytes: number;
  /** Catches what the counts miss, such as an `ema` over a very full window. */
  durationMs: number;
}

export interface WorkLimits {
  /** Past this, a call starts nothing more and leaves the rest of its batch for the next. */
  call: Work;
  /** Past this, a patient's records are evaluated in smaller portions, each with its own commit. */
  portion: Work;
  /** What one record may cause for one patient. A record cannot be split over commits. */
  record: Work;
}

export const WORK_LIMITS: WorkLimits = {
  call: { evaluations: 100_000, sizeBytes: 48 * MIB, durationMs: 3 * SECOND_MS },
  portion: { evaluations: 40_000, sizeBytes: 24 * MIB, durationMs: 2 * SECOND_MS },
  record: { evaluations: 250_000, sizeBytes: 128 * MIB, durationMs: 15 * SECOND_MS },
};

/** Stops a step. Its message names the limit, as in "over 100 evaluations". */
export class WorkLimitError extends PipelineError {
  override readonly name = 'WorkLimitError';
}

/** The stopwatch is read once in this many evaluations. */
const TIMING_INTERVAL = 64;

/** Counts the work of one step, and throws as soon as it passes the limit. */
export class Meter implements Work {
  evaluations = 0;
  sizeBytes = 0;
  durationMs = 0;
  private startedMs: number | undefined;

  constructor(
    private readonly limit: Work,
    private readonly stopwatch: () => number,
  ) {}

  countEvaluation(): void {
    const { limit } = this;
    if (++this.evaluations > limit.evaluations)
      throw new WorkLimitError(`over ${limit.evaluations} evaluations`);
    if (this.evaluations % TIMING_INTERVAL !== 0) return;
    this.startedMs ??= this.stopwatch();
    this.durationMs = this.stopwatch() - this.startedMs;
    if (this.durationMs > limit.durationMs)
      throw new WorkLimitError(`over ${limit.durationMs / SECOND_MS} s of evaluation`);
  }

  countBytes(sizeBytes: number): void {
    this.sizeBytes += sizeBytes;
    if (this.sizeBytes > this.limit.sizeBytes)
      throw new WorkLimitError(`over ${this.limit.sizeBytes / MIB} MiB of audit and messages`);
  }
}

/** What one call may still do. Work that was thrown away counts too. */
export class Budget {
  private readonly left: Work;

  constructor(limit: Work) {
    this.left = { ...limit };
  }

  get isSpent(): boolean {
    const { evaluations, sizeBytes, durationMs } = this.left;
    return evaluations <= 0 || sizeBytes <= 0 || durationMs <= 0;
  }

  spend({ evaluations, sizeBytes, durationMs }: Work): void {
    this.left.evaluations -= evaluations;
    this.left.sizeBytes -= sizeBytes;
    this.left.durationMs -= durationMs;
  }
}

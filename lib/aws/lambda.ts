import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Logger } from '@aws-lambda-powertools/logger';
import { MetricResolution, Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import type { MiddlewareObj } from '@middy/core';
import type { Plan } from '../config/plan/plan.ts';
import { fieldsOf } from '../primitives/fields.ts';
import { MetricBuffer, type MetricLine } from './metric-buffer.ts';
import { KEEP_WARM_EVENT, METRIC_NAMESPACE, PLAN_FILE } from './resources.ts';
import { SourceFrames } from './source-frames.ts';
import {
  describeFailure,
  type MetricName,
  PipelineError,
  type Telemetry,
  type TimingName,
} from './telemetry.ts';

/** An outage fails every patient of every batch alike. */
const MAX_LOGGED_FAILURES = 10;

const taskRoot = () => process.env.LAMBDA_TASK_ROOT ?? '.';

/** The synth puts the plan beside the bundle. */
export function readPlan(): Plan {
  return JSON.parse(readFileSync(join(taskRoot(), PLAN_FILE), 'utf8'));
}

/** Logs and metrics of a Lambda. Its middleware writes the metrics out. */
export class LambdaTelemetry implements Telemetry {
  private readonly logger = new Logger();
  private readonly metrics = new Metrics({ namespace: METRIC_NAMESPACE });
  private readonly sources = new SourceFrames(join(taskRoot(), 'index.mjs.map'));
  private readonly buffer = new MetricBuffer((line) => this.publish(line));

  count(name: MetricName, amount = 1, destination?: string): void {
    this.buffer.count(name, amount);
    if (destination === undefined) return;
    // High resolution lets its alarm be evaluated every 10 s.
    const single = this.metrics.singleMetric();
    single.addDimension('destination', destination);
    single.addMetric(name, MetricUnit.Count, amount, MetricResolution.High);
  }

  time(name: TimingName, durationMs: number): void {
    this.buffer.time(name, durationMs);
  }

  failure(doing: string, error: unknown): void {
    if (this.buffer.count('psdl.failures', 1) <= MAX_LOGGED_FAILURES) {
      const { frames, ...description } = describeFailure(error);
      this.logger.error(`Failed ${doing}`, {
        ...description,
        frames: frames && this.sources.translate(frames),
      });
    }
  }

  middleware(): MiddlewareObj {
    return {
      before: ({ context, event }) => {
        this.logger.addContext(context);
        this.buffer.beginInvocation(Date.now());
        // Middy skips the handler when a middleware returns a value.
        return fieldsOf(event).source === KEEP_WARM_EVENT.source ? {} : undefined;
      },
      after: () => this.buffer.endInvocation(Date.now()),
      onError: (request) => {
        this.failure('an invocation', request.error);
        this.buffer.endInvocation(Date.now());
        // Lambda logs what is thrown, and the original's message may quote patient data.
        request.error = new PipelineError(`The invocation failed with ${request.error?.name}`);
      },
    };
  }

  private publish({ timeMs, counts, longest }: MetricLine): void {
    for (const [name, amount] of counts) this.metrics.addMetric(name, MetricUnit.Count, amount);
    for (const [name, durationMs] of longest)
      this.metrics.addMetric(name, MetricUnit.Milliseconds, durationMs);
    this.metrics.setTimestamp(timeMs);
    this.metrics.publishStoredMetrics();
  }
}

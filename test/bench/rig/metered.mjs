import { setImmediate as nextTurn } from 'node:timers/promises';
import { MetricBuffer } from '../../../dist/lib/aws/metric-buffer.js';
import { Resources } from '../../../dist/lib/aws/resources.js';
import { Evaluator } from '../../../dist/lib/evaluate/evaluator.js';
import { createServices, REAL_RUNTIME } from '../../../dist/lib/runtime/services.js';
import { Waker } from '../../../dist/lib/timers/waker.js';
import { cpuSeconds } from '../measure.mjs';
import { VARIABLES } from './cloud.mjs';

const SERVICES = ['dynamodb', 'firehose', 'kinesis', 's3', 'secrets', 'sns', 'sqs'];

/**
 * An environment of the pipeline's own code in this process, whose SDK clients call the cloud directly.
 * Calls take their latency on a simulated clock, so those that overlap are waited for only once.
 */
class MeteredEnvironment {
  #waits = [];
  #waitedMs = 0;
  #failure;
  #metrics = new MetricBuffer(() => this.cloud.usage[this.lambda].metricLines++);

  constructor(plan, cloud, lambda, cpuMsPerCall) {
    Object.assign(this, { cloud, lambda, cpuMsPerCall });
    const send = async ({ constructor: { name }, input }) => {
      const { output, error, latencyMs } = cloud.call(lambda, name.replace('Command', ''), input);
      await this.#wait(latencyMs);
      if (error) throw error;
      return output;
    };
    const clients = Object.fromEntries(SERVICES.map((service) => [service, { send }]));
    const failure = (doing, cause) => {
      this.#failure ??= new Error(`${lambda} failed ${doing}`, { cause });
    };
    const runtime = {
      ...REAL_RUNTIME,
      now: () => Math.floor(cloud.nowMs + this.#waitedMs),
      stopwatch: () => performance.now() + this.#waitedMs + cloud.usage[lambda].calls * cpuMsPerCall,
      sleep: (durationMs) => this.#wait(durationMs),
    };
    const metrics = this.#metrics;
    const telemetry = {
      count: (name, amount = 1) => metrics.count(name, amount),
      time: (name, durationMs) => metrics.time(name, durationMs),
      failure,
    };
    this.services = createServices(plan, new Resources(VARIABLES), clients, telemetry, runtime);
  }

  /** The duration is the sum of the CPU time and the waits, although on AWS the two can overlap. */
  async invoke(work) {
    const usage = this.cloud.usage[this.lambda];
    const startedSeconds = cpuSeconds();
    const earlierCalls = usage.calls;
    this.#waitedMs = 0;
    let isDone = false;
    this.#metrics.beginInvocation(this.cloud.nowMs);
    const running = work();
    running
      .catch(() => undefined)
      .then(() => {
        isDone = true;
      });
    for (await nextTurn(); !isDone || this.#waits.length > 0; await nextTurn()) this.#endNextWaits();
    const result = await running;
    if (this.#failure) throw this.#failure;
    this.#metrics.endInvocation(this.cloud.nowMs);
    const cpuMs = (cpuSeconds() - startedSeconds) * 1000 + (usage.calls - earlierCalls) * this.cpuMsPerCall;
    const durationMs = cpuMs + this.#waitedMs;
    usage.invocations++;
    usage.cpuMs += cpuMs;
    usage.durationMs += Math.ceil(durationMs);
    return { result, durationMs };
  }

  #wait(durationMs) {
    return new Promise((resolve) => this.#waits.push({ endMs: this.#waitedMs + durationMs, resolve }));
  }

  #endNextWaits() {
    if (this.#waits.length === 0) return;
    this.#waitedMs = Math.min(...this.#waits.map(({ endMs }) => endMs));
    for (const { endMs, resolve } of this.#waits) if (endMs <= this.#waitedMs) resolve();
    this.#waits = this.#waits.filter(({ endMs }) => endMs > this.#waitedMs);
  }
}

/** `cpuMsPerCall` stands in for the SDK's own work, which is left out here. */
export function meteredEvaluator(plan, cloud, cpuMsPerCall = 0) {
  const environment = new MeteredEnvironment(plan, cloud, 'evaluate', cpuMsPerCall);
  const evaluator = new Evaluator(environment.services);
  return {
    invoke(event) {
      // Lambda hands an event over as one string, and bills the time that parsing it takes.
      const text = JSON.stringify(event);
      return environment.invoke(() => evaluator.evaluate(JSON.parse(text)));
    },
  };
}

export function meteredSweep(plan, cloud, cpuMsPerCall = 0) {
  const environment = new MeteredEnvironment(plan, cloud, 'wake', cpuMsPerCall);
  const waker = new Waker(environment.services);
  return (slotMs) => environment.invoke(() => waker.sweep(slotMs));
}

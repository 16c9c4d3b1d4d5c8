import { setImmediate as settle } from 'node:timers/promises';
import { Resources } from '../../lib/aws/resources.ts';
import { Evaluator } from '../../lib/evaluate/evaluator.ts';
import { Scorer } from '../../lib/models/scorer.ts';
import { createServices } from '../../lib/runtime/services.ts';
import { CHART_METADATA_KEY } from '../../lib/state/keys.ts';
import { fingerprintOf } from '../../lib/timers/heartbeat.ts';
import { Waker } from '../../lib/timers/waker.ts';
import { randomFrom } from '../support/random.ts';
import { Format1Lambda } from './protocol/format-1.ts';
import { chainSmallEntries, noteSituations, settingsFor, useSmallRows } from './protocol/settings.ts';
import { WRITES, writeOf } from './protocol/writes.ts';
import { awsError } from './table.ts';
import { workloadFor } from './workload.ts';
import { World } from './world.ts';

const SERVICES = ['dynamodb', 'firehose', 'kinesis', 's3', 'secrets', 'sns', 'sqs', 'model'];
const CALL_FAULTS = ['crash before', 'crash after', 'timeout', 'timeout and retry', 'throttle', 'partial'];
const EVENTS = ['outage', 'abandon', 'reshard', 'replay', 'stall'];
export const FAULTS = [...CALL_FAULTS, ...EVENTS];
const MAX_STEPS = 100_000;

/** Once every patient has expired, upkeep gets this many sweeps, a day apart, to remove what is left of them. */
const LAST_SWEEPS = 100;
const DAY_MS = 86_400_000;
const LONGEST_DEPLOY_MS = DAY_MS / 4;

const RESOURCES = new Resources({
  STREAM_NAME: 'stream',
  TABLE_NAME: 'table',
  BUCKET_NAME: 'bucket',
  AUDIT_STREAM_NAME: 'audit',
  CONTROL_SECRET: 'control',
  ALERTS_TOPIC_ARN: 'alerts',
  SWEEP_QUEUE_URL: 'sweeps',
});

/**
 * Runs the pipeline's own code on a fake clock. Each AWS call waits here until the seed's next
 * choice lets it land, and again until one lets it answer, so a seed fixes the whole interleaving.
 * It ends when every patient has expired, or the stored state is harmed. `sabotage` may break an environment's parts.
 */
export class Simulation {
  step = 0;
  /** How often each fault and each rare situation came up. */
  counts = new Map();
  failures = [];
  protected maxStepMs = 20;
  protected calls = [];
  protected environments = [];
  protected outages = new Map();
  private tokens = 0;
  private invocationCount = 0;
  private lastSweepsLeft = LAST_SWEEPS;

  constructor(
    readonly seed,
    private readonly sabotage = () => undefined,
    workload = workloadFor,
  ) {
    const random = randomFrom(seed);
    this.random = random;
    // Faults at random would seldom hit a rare write, so the seeds take turns to aim at each.
    this.aim = { write: WRITES[seed % WRITES.length], crashes: ['crash before', 'crash after'] };
    Object.assign(this, workload(random, this.aim.write));
    this.unsent = [...this.records];
    this.nowMs = this.records[0].atMs;
    this.world = new World(random, () => this.nowMs, random.int(1, 3));
    // Each run has its own mix, since some faults hide others.
    this.enabled = FAULTS.filter(() => random.chance(0.6));
    this.faultRate = random.pick([0, 0.01, 0.04, 0.1]);
    this.faultsLeft = random.int(5, 60);
    this.settings = settingsFor(random, this.aim.write);
    this.deploy(this.plan);
    if (this.upgrade) this.world.table.put({ Item: CHART_METADATA_KEY }, 0);
  }

  /** Invocations that are running finish on the old rules. */
  protected deploy(plan) {
    this.plan = { ...plan, stream: { ...plan.stream, shards: this.settings.partitionCount } };
    this.rules = fingerprintOf(plan);
    this.environments = [];
  }

  protected get nextDueMs() {
    return this.world.journal.nextDueMs(this.rules);
  }

  private note(name) {
    this.counts.set(name, (this.counts.get(name) ?? 0) + 1);
  }

  async run(maxSteps = MAX_STEPS) {
    for (; this.step < maxSteps; this.step++) {
      if (this.world.journal.harms.length > 0) return this;
      const choices = this.choices();
      if (choices.length > 0) this.random.pick(choices)();
      else if (!this.letTimePass()) return this;
      this.nowMs += this.random.int(0, this.maxStepMs);
      const event = this.fault(EVENTS, 0.1);
      if (event) this[event]();
      await settle();
    }
    throw new Error(`Seed ${this.seed} never came to rest: ${this.failures.at(-1)}`);
  }

  protected choices() {
    const choices = this.calls
      .filter(({ notBeforeMs = 0 }) => notBeforeMs <= this.nowMs)
      .map((call) => () => this.advance(call));
    const isDrained = (shard) =>
      shard.checkpoint === shard.records.length && !shard.invocation && shard.parents.every(isDrained);
    for (const shard of this.world.stream.shards) {
      const isReady =
        !shard.invocation && shard.checkpoint < shard.records.length && (shard.retryMs ?? 0) <= this.nowMs;
      if (isReady && shard.parents.every(isDrained)) choices.push(() => this.deliver(shard));
    }
    for (const group of this.world.requests.values()) {
      if (group.bodies.length > 0 && !group.isBusy && (group.retryMs ?? 0) <= this.nowMs)
        choices.push(() => this.score(group));
    }
    if (this.unsent[0]?.atMs <= this.nowMs) choices.push(() => this.put(this.unsent.shift()));
    if (this.sweepMs <= this.nowMs) choices.push(() => this.sweep());
    return choices;
  }

  protected put(record) {
    record.sequence = this.world.stream.put(record.key, record.text, this.nowMs);
    record.arrivalMs = this.nowMs;
  }

  /** Sweeps may come long after they are due, which keeps runs short and changes no result. */
  protected nextTimerMs() {
    const delayMs = this.random.pick([1, 2000, 2000, 60_000, 1_200_000]);
    this.sweepMs = Math.max(this.nextDueMs, this.nowMs) + delayMs;
    const isOver = this.sweepMs === Infinity && this.unsent.length + this.calls.length === 0;
    if (isOver && this.world.journal.rowsAboutPatients().length > 0 && this.lastSweepsLeft-- > 0)
      this.sweepMs = this.nowMs + DAY_MS;
    return this.sweepMs;
  }

  /** Skips to the next moment at which something can happen. False when nothing ever will. */
  private letTimePass() {
    const retries = [...this.world.stream.shards, ...this.world.requests.values()].flatMap(({ retryMs }) =>
      retryMs > this.nowMs ? [retryMs] : [],
    );
    const nextMs = Math.min(
      this.nextTimerMs(),
      this.unsent[0]?.atMs ?? Infinity,
      ...retries,
      ...this.calls.map(({ notBeforeMs }) => notBeforeMs),
    );
    if (nextMs === Infinity) return false;
    this.nowMs = Math.max(this.nowMs, nextMs);
    return true;
  }

  protected fault(kinds, share = 1) {
    if (this.faultsLeft <= 0 || !this.random.chance(this.faultRate * share)) return undefined;
    const kind = this.random.pick(kinds);
    if (!this.enabled.includes(kind)) return undefined;
    this.faultsLeft--;
    this.note(kind);
    return kind;
  }

  private outage() {
    this.outages.set(this.random.pick(SERVICES), this.nowMs + this.random.pick([500, 20_000, 300_000]));
  }

  /** The mapping gives up on an invocation that is only slow, and that goes on running. */
  private abandon() {
    const shard = this.random.pick(this.world.stream.shards);
    for (const call of this.calls.filter(({ invocation }) => invocation === shard.invocation)) {
      call.notBeforeMs = this.nowMs + this.random.pick([0, 300, 50_000]);
    }
    shard.invocation = null;
  }

  /** One call is slow, so that other invocations get far ahead of the one that made it. */
  protected stall() {
    const call = this.random.pick(this.calls);
    if (call) call.notBeforeMs = this.nowMs + this.random.pick([300, 3000]);
  }

  protected reshard() {
    this.world.stream.reshard(this.random);
  }

  protected replay() {
    for (const shard of this.world.stream.shards) Object.assign(shard, { checkpoint: 0, invocation: null });
    this.faultsLeft -= 10;
  }

  protected deliver(shard) {
    const start = shard.checkpoint;
    const Records = shard.records.slice(start, start + this.random.pick([1, 2, 5, 100]));
    const finish = (invocation, handled) => {
      if (shard.invocation !== invocation) return;
      // An answer can be lost too, and then the batch comes again.
      const isHeard = this.fault(['timeout']) === undefined;
      const retryMs = handled < Records.length ? this.nowMs + this.random.pick([100, 10_000]) : 0;
      Object.assign(shard, { invocation: null, checkpoint: start + (isHeard ? handled : 0), retryMs });
    };
    shard.invocation = this.invoke(
      async ({ evaluator }) => {
        const [failure] = (await evaluator.evaluate({ Records })).batchItemFailures;
        return failure
          ? Records.findIndex(({ kinesis }) => kinesis.sequenceNumber === failure.itemIdentifier)
          : Records.length;
      },
      (invocation, handled) => finish(invocation, handled ?? 0),
    );
  }

  private score(group) {
    group.isBusy = true;
    this.invoke(
      ({ scorer }) => scorer.score(group.bodies[0]).then(() => true),
      (_, isDone) => {
        if (isDone && this.fault(['timeout']) === undefined) group.bodies.shift();
        else group.retryMs = this.nowMs + 60_000;
        group.isBusy = false;
      },
    );
  }

  private sweep() {
    const slotMs = this.random.pick([0, 0, 2000]);
    this.sweepMs = this.random.chance(0.2) ? this.nowMs + this.random.int(0, 300) : Infinity;
    this.invoke(({ waker }) => waker.sweep(slotMs));
  }

  /** On any idle environment, whatever its cache holds, or on a new one. */
  protected invoke(work, onEnd = () => undefined) {
    const isFormat1 = this.goesToFormat1();
    const idle = this.environments.filter((each) => !each.invocation && each.isFormat1 === isFormat1);
    const environment =
      idle.length > 0 && this.random.chance(0.97) ? this.random.pick(idle) : this.newEnvironment(isFormat1);
    const invocation = { startStep: this.step, isFormat1 };
    invocation.end = (result) => {
      environment.invocation = null;
      onEnd(invocation, result);
    };
    environment.invocation = invocation;
    work(environment).then(invocation.end, (error) => {
      this.failures.push(String(error));
      invocation.end();
    });
    return invocation;
  }

  private goesToFormat1() {
    const { upgrade } = this;
    if (!upgrade) return false;
    const count = this.invocationCount++;
    if (count < upgrade.oldCount) return true;
    upgrade.endMs ??= this.nowMs + LONGEST_DEPLOY_MS;
    return (
      count < upgrade.oldCount + upgrade.mixedCount && this.nowMs < upgrade.endMs && this.random.chance(0.5)
    );
  }

  private newEnvironment(isFormat1) {
    const environment = { invocation: null, isDead: false, isFormat1 };
    // Every call has the same fields from the start, since calls of many shapes made the scheduler slow.
    const wait = ({ service, name, input, notBeforeMs, answer }) =>
      new Promise((resolve, reject) => {
        const { isDead, invocation } = environment;
        if (!isDead)
          this.calls.push({
            service,
            name,
            input,
            notBeforeMs,
            answer,
            environment,
            invocation,
            resolve,
            reject,
          });
      });
    const clientOf = (service) => ({
      send: ({ constructor: { name }, input }) => wait({ service, name: name.replace('Command', ''), input }),
    });
    const clients = Object.fromEntries(SERVICES.map((service) => [service, clientOf(service)]));
    const telemetry = {
      count() {},
      time() {},
      failure: (doing, error) => this.failures.push(`${doing}: ${error}`),
    };
    const runtime = {
      now: () => this.nowMs,
      stopwatch: () => 0,
      sleep: (durationMs) => wait({ notBeforeMs: this.nowMs + durationMs, answer: {} }),
      newToken: () => String(++this.tokens).padStart(8, 't'),
    };
    const services = createServices(this.plan, RESOURCES, clients, telemetry, runtime);
    const scorer = new Scorer(services, (_, input) => wait({ service: 'model', name: 'Predict', input }));
    if (isFormat1) {
      const lambda = new Format1Lambda(services);
      Object.assign(environment, { scorer, evaluator: lambda, waker: lambda });
    } else {
      const evaluator = new Evaluator(services, this.settings);
      Object.assign(environment, { services, scorer, evaluator, waker: new Waker(services) });
      noteSituations(environment, (name) => this.note(name));
      if (this.settings.hasSmallRows) useSmallRows(environment);
      chainSmallEntries(environment);
      this.sabotage(environment);
    }
    this.environments.push(environment);
    return environment;
  }

  protected advance(call) {
    const finish = () => this.calls.splice(this.calls.indexOf(call), 1);
    if (call.answer) {
      finish();
      if (call.environment.isDead) return;
      if (call.answer.error) call.reject(call.answer.error);
      else call.resolve(call.answer.output);
      return;
    }
    const fault = this.faultOf(call);
    if (fault === 'throttle' || fault === 'crash before')
      call.answer = { error: awsError('ThrottlingException') };
    else {
      try {
        const context = { step: this.step, invocation: call.invocation, isFaulty: fault === 'partial' };
        call.answer = { output: this.world[call.name](call.input, context) };
      } catch (error) {
        if (!error.$metadata) throw error;
        call.answer = { error };
      }
    }
    if (fault === 'timeout') call.answer = { error: awsError('TimeoutError') };
    if (fault === 'timeout and retry') call.answer = undefined;
    // Most answers come at once, which saves a step. The caller's next call can still be slow.
    if (!fault && this.random.chance(0.85)) this.advance(call);
    if (!fault?.startsWith('crash')) return;
    const write = writeOf(call);
    if (write) this.note(`${fault} ${write}`);
    this.crash(call.environment);
  }

  protected faultOf(call) {
    const { aim, random } = this;
    if (this.outages.get(call.service) > this.nowMs) return 'throttle';
    const isAimedAt = aim.crashes.length > 0 && writeOf(call) === aim.write && random.chance(0.5);
    return isAimedAt ? aim.crashes.pop() : this.fault(CALL_FAULTS);
  }

  /** Calls that were already on the wire may still land. */
  private crash(environment) {
    if (environment.isDead) return;
    environment.isDead = true;
    this.environments = this.environments.filter((other) => other !== environment);
    this.calls = this.calls.filter((call) => call.environment !== environment || this.random.chance(0.5));
    environment.invocation?.end();
  }
}

import { applyOperator, countBefore, samplesSeenBy } from './batch-operators.ts';
import { Stay } from './batch-stay.ts';
import { BatchTrigger } from './batch-trigger.ts';
import { NULL } from './compare.ts';
import { evaluationOf, outputsOf, windowResultOf } from './evaluation.ts';
import { splitAtExpiry, type WardEvent } from './events.ts';
import type { Witness } from './evidence.ts';
import { Frame } from './frame.ts';
import { groupByPatient, recordMerge, type Survivors, survivorOf } from './merges.ts';
import { exclusionOf } from './population.ts';
import { type BoundScenario, closingWindow, expiryMs, feedOf, type Program } from './program.ts';
import type { Results } from './results.ts';

/**
 * The plain evaluator: it sees all of the data at once and computes each instant from scratch.
 * The streaming engine is held to it, so the two share no window, instant or trigger code.
 */
export function evaluateBatch(
  program: Program,
  events: readonly WardEvent[],
  results: Results,
  untilMs?: number,
): void {
  const ttlMs = expiryMs(program);
  const wanted = events.filter(({ timeMs }) => timeMs <= (untilMs ?? timeMs));
  for (const [patientId, own] of groupByPatient(wanted, survivorsIn(wanted))) {
    splitAtExpiry(own, null, ttlMs).forEach((stayEvents, index, stays) => {
      const newestMs = stayEvents.reduce((newest, { timeMs }) => Math.max(newest, timeMs), -Infinity);
      const isExpired = index < stays.length - 1 || (untilMs ?? newestMs) > newestMs + ttlMs;
      const stay = new Stay(stayEvents);
      for (const scenario of program.scenarios) {
        const run = new BatchRun(program, scenario, patientId, stay, results);
        if (isExpired) run.expire(newestMs + ttlMs);
        else run.evaluateThrough(untilMs ?? newestMs, untilMs !== undefined);
      }
    });
  }
}

/** A scenario and a patient, as they stand at one instant. */
export interface Inspection {
  witness: Witness;
  exclusion: string | null;
  triggers: BatchTrigger['standing'][];
}

/** Each scenario for one patient at a time. Empty when the patient has no state then. */
export function inspect(
  program: Program,
  events: readonly WardEvent[],
  patientId: string,
  atMs: number,
): Inspection[] {
  const earlier = events.filter(({ timeMs }) => timeMs <= atMs);
  const survivors = survivorsIn(earlier);
  const own = groupByPatient(earlier, survivors).get(survivorOf(patientId, survivors)) ?? [];
  const current = splitAtExpiry(own, null, expiryMs(program)).at(-1) ?? [];
  if (!current.some(({ timeMs }) => atMs <= timeMs + expiryMs(program))) return [];
  const stay = new Stay(current);
  return program.scenarios.map((scenario) => {
    const run = new BatchRun(program, scenario, patientId, stay, { alert() {}, window() {} });
    run.evaluateThrough(atMs, true);
    return {
      witness: run.witness,
      exclusion: run.exclusion,
      triggers: run.triggers.map(({ standing }) => standing),
    };
  });
}

/** With hindsight, merged records were one patient all along. */
function survivorsIn(events: readonly WardEvent[]): Survivors {
  const survivors: Survivors = new Map();
  const merges = events.filter((event) => event.kind === 'merge');
  for (const merge of merges.sort((a, b) => a.timeMs - b.timeMs)) recordMerge(merge, survivors);
  return survivors;
}

class BatchRun {
  readonly witness: Witness;
  readonly triggers: BatchTrigger[];
  /** Why the patient was not evaluated at the last instant, if so. */
  exclusion: string | null = null;
  private readonly frame: Frame;

  constructor(
    program: Program,
    private readonly scenario: BoundScenario,
    private readonly patientId: string,
    private readonly stay: Stay,
    private readonly results: Results,
  ) {
    const frame = new Frame(scenario);
    frame.state = scenario.machine?.initial ?? null;
    this.frame = frame;
    this.witness = {
      scenario,
      frame,
      attributeNames: program.attributes,
      attribute: (name) => stay.attributeAt(name, frame.timeMs),
      seenBy: (operand) => samplesSeenBy(operand, this.samplesOf(operand.signal), frame.timeMs),
      wasMeasured: (signal) => countBefore(this.samplesOf(signal), frame.timeMs + 1) > 0,
    };
    this.triggers = scenario.triggers.map(
      (trigger) => new BatchTrigger(trigger, patientId, (alert) => results.alert(alert)),
    );
  }

  evaluateThrough(endMs: number, isEndAnInstant: boolean): void {
    const instants = this.stay.instantsOf(this.scenario).filter((timeMs) => timeMs <= endMs);
    if (isEndAnInstant && instants.at(-1) !== endMs) instants.push(endMs);
    for (let index = 0; ; ) {
      const deadlines = this.triggers.map(({ deadlineMs }) => deadlineMs);
      const timeMs = Math.min(instants[index] ?? Infinity, ...deadlines);
      if (timeMs > endMs) return;
      if (timeMs === instants[index]) index++;
      this.evaluate(timeMs);
    }
  }

  expire(timeMs: number): void {
    this.evaluateThrough(timeMs, false);
    for (const trigger of this.triggers) trigger.close(timeMs, 'expired');
  }

  private evaluate(timeMs: number): void {
    const { scenario, frame, witness, results, patientId } = this;
    frame.timeMs = timeMs;
    const isDischarged = this.stay.isDischarged(scenario, timeMs);
    const exclusion = isDischarged ? 'discharged' : exclusionOf(scenario.population, witness.attribute);
    this.exclusion = exclusion;
    if (exclusion === null) {
      this.fillOperands();
      frame.compute();
      for (const trigger of this.triggers) trigger.observe(witness);
      if (scenario.publishesOutputs && this.closesWindow()) {
        results.window(windowResultOf(scenario, patientId, timeMs, 1, outputsOf(scenario, frame)));
      }
    } else {
      for (const trigger of this.triggers) trigger.close(timeMs, isDischarged ? 'discharged' : 'excluded');
    }
    results.evaluation?.(evaluationOf(scenario, frame, patientId, witness.attribute, exclusion));
  }

  private fillOperands(): void {
    const { scenario, frame } = this;
    for (const operand of scenario.operands) {
      const { scale, offset, maxAgeMs } = feedOf(scenario, operand.signal);
      const seen = samplesSeenBy(operand, this.samplesOf(operand.signal), frame.timeMs).map(
        ({ timeMs, value }) => ({ timeMs, value: value * scale + offset }),
      );
      const ageMs = frame.timeMs - (seen.at(-1)?.timeMs ?? frame.timeMs);
      const isTooOld = operand.operator === 'last' && ageMs > (maxAgeMs ?? Infinity);
      frame.operand(operand.text).value = isTooOld ? NULL : applyOperator(operand, seen);
    }
  }

  private closesWindow(): boolean {
    const slideMs = closingWindow(this.scenario)?.slideMs;
    if (slideMs === undefined || this.frame.timeMs % slideMs !== 0) return false;
    return this.scenario.operands.some(
      (operand) => operand.slideMs === slideMs && this.witness.seenBy(operand).length > 0,
    );
  }

  private samplesOf(signal: string) {
    return this.stay.samplesOf(feedOf(this.scenario, signal).series);
  }
}

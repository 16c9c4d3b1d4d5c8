import { applyOperator, countBefore, samplesSeenBy } from './batch-operators.ts';
import { Stay } from './batch-stay.ts';
import { BatchTrigger } from './batch-trigger.ts';
import { NULL } from './compare.ts';
import { evaluationOf, outputsOf, windowResultOf } from './evaluation.ts';
import { type PatientEvent, splitAtExpiry, type WardEvent } from './events.ts';
import type { Witness } from './evidence.ts';
import { Frame } from './frame.ts';
import { groupByPatient, recordMerge, type Survivors } from './merges.ts';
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
  for (const [patientId, own] of byPatient(events.filter(({ timeMs }) => timeMs <= (untilMs ?? timeMs)))) {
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

/** With hindsight, merged records were one patient all along. */
function byPatient(events: readonly WardEvent[]): Map<string, PatientEvent[]> {
  const survivors: Survivors = new Map();
  const merges = events.filter((event) => event.kind === 'merge');
  for (const merge of merges.sort((a, b) => a.timeMs - b.timeMs)) recordMerge(merge, survivors);
  return groupByPatient(events, survivors);
}

class BatchRun {
  private readonly frame: Frame;
  private readonly witness: Witness;
  private readonly triggers: BatchTrigger[];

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

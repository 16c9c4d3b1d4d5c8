import { both, COMPARISONS, either, opposite, presented, type Verdict } from './compare.ts';
import { isoTime } from './duration.ts';
import type { Bound } from './events.ts';
import type { Frame } from './frame.ts';
import { type AttributeLookup, unknownAttributes } from './population.ts';
import { type BoundScenario, feedOf, type Trigger } from './program.ts';
import { dependenciesOf, named } from './references.ts';
import type { Evidence, EvidenceReading, Findings } from './results.ts';
import type { Comparison, Condition, Operand } from './scenario.ts';

/** Few enough that an alert stays small whatever the monitor's rate. */
const NEWEST_READINGS = 5;

export interface Sample {
  timeMs: number;
  /** In the series' own unit. NaN for null. */
  value: number;
  bound?: Bound | undefined;
}

/** What an evaluator shows of a patient at the frame's instant. */
export interface Witness {
  scenario: BoundScenario;
  frame: Frame;
  attribute: AttributeLookup;
  /** The attributes to name in an alert. */
  attributeNames: readonly string[];
  /** The readings that an operand sees, oldest first. For `last`, also one that is too old. */
  seenBy(operand: Operand): { length: number; at(index: number): Sample | undefined };
  /** Whether the signal has had any reading by now. */
  wasMeasured(signal: string): boolean;
  /** The time before which the signal's readings were not kept, if rules have changed. */
  wholeFromMs?(signal: string): number;
}

export function evidenceOf(trigger: Trigger, witness: Witness): Evidence {
  const { scenario, attribute, attributeNames } = witness;
  const { condition } = trigger;
  const rule = condition.kind === 'rule' ? named(scenario.rules, condition.name) : undefined;
  const known = attributeNames.flatMap((name) => {
    const value = attribute(name);
    return value === undefined ? [] : [[name, value] as const];
  });
  return {
    condition: rule?.text ?? trigger.rule,
    description: rule ? rule.description : scenario.description,
    recommendation: rule?.recommendation ?? null,
    ...findingsOf(trigger, witness),
    attributes: Object.fromEntries(known),
    unknown_attributes: unknownAttributes(scenario.population, attribute),
  };
}

export function findingsOf(trigger: Trigger, witness: Witness): Findings {
  const { scenario, frame } = witness;
  const { operands, inline, trends, rules } = dependenciesOf(scenario, trigger.condition);
  const findings: Findings = { trends: {}, logic: {}, readings: {} };
  for (const name of trends) findings.trends[name] = presented(frame.quantity({ kind: 'trend', name })());
  for (const text of inline) findings.trends[text] = presented(frame.operand(text).value);
  for (const name of rules) findings.logic[name] = frame.condition({ kind: 'rule', name })();
  for (const signal of new Set(operands.map((operand) => operand.signal))) {
    const { unit, scale, offset } = feedOf(scenario, signal);
    const own = operands.filter((operand) => operand.signal === signal);
    const samples: Sample[] = [];
    for (const operand of own) samples.push(...tellingSamples(operand, witness));
    const wholeFromMs = witness.wholeFromMs?.(signal) ?? -Infinity;
    if (own.some(({ windowMs, slideMs }) => frame.timeMs - windowMs - slideMs < wholeFromMs)) {
      findings.history_from = { ...findings.history_from, [signal]: isoTime(wholeFromMs) };
    }
    const readings: EvidenceReading[] = [];
    let lastMs = -Infinity;
    for (const { timeMs, value, bound } of samples.sort((a, b) => a.timeMs - b.timeMs)) {
      if (timeMs === lastMs) continue;
      lastMs = timeMs;
      const reading: EvidenceReading = {
        timestamp: isoTime(timeMs),
        value: presented(value * scale + offset),
      };
      if (unit) reading.unit = unit;
      if (bound) reading.bound = bound;
      readings.push(reading);
    }
    findings.readings[signal] = readings;
  }
  return findings;
}

/** The oldest and the newest few, and the extreme that `min` or `max` found. */
function tellingSamples(operand: Operand, witness: Witness): Sample[] {
  const seen = witness.seenBy(operand);
  const samples = seen.length > 0 ? [seen.at(0)] : [];
  for (let index = Math.max(1, seen.length - NEWEST_READINGS); index < seen.length; index++) {
    samples.push(seen.at(index));
  }
  if (operand.operator === 'min' || operand.operator === 'max') {
    const sign = operand.operator === 'max' ? 1 : -1;
    let extreme: Sample | undefined;
    for (let index = 0; index < seen.length; index++) {
      const sample = seen.at(index);
      if (sample && sample.value * sign >= (extreme ? extreme.value * sign : -Infinity)) extreme = sample;
    }
    samples.push(extreme);
  }
  return samples.filter((sample) => sample !== undefined);
}

/**
 * Whether a condition is false only for lack of a value, so that it might still be true.
 * A signal that the patient never had, as `firing` also shows, is not one whose value was lost.
 */
export function lacksData(condition: Condition, firing: Findings, witness: Witness): boolean {
  const { scenario, frame } = witness;
  const wasNeverMeasured = ({ operator, signal }: Operand) =>
    !['count', 'exists', 'missing'].includes(operator) &&
    !witness.wasMeasured(signal) &&
    !firing.readings[signal]?.length;
  const compare = (comparison: Comparison): Verdict => {
    const [left, right] = [frame.quantity(comparison.left)(), frame.quantity(comparison.right)()];
    if (!Number.isNaN(left + right)) return COMPARISONS[comparison.operator](left, right);
    return dependenciesOf(scenario, comparison).operands.some(wasNeverMeasured) ? false : undefined;
  };
  const verdicts = new Map<string, Verdict>();
  const judge = (part: Condition): Verdict => {
    switch (part.kind) {
      case 'compare':
        return compare(part);
      case 'not':
        return opposite(judge(part.operand));
      case 'rule':
        if (!verdicts.has(part.name))
          verdicts.set(part.name, judge(named(scenario.rules, part.name).condition));
        return verdicts.get(part.name);
      case 'state': {
        // The state was left for lack of a value if the transition out of it was taken for that.
        const exit = scenario.machine?.transitions.find(
          ({ from, to, condition }) =>
            from === part.name && to === frame.state && frame.condition(condition)(),
        );
        return exit && judge(exit.condition) === undefined ? undefined : frame.state === part.name;
      }
      default:
        return (part.kind === 'and' ? both : either)(judge(part.left), judge(part.right));
    }
  };
  return judge(condition) === undefined;
}

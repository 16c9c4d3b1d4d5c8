import { presented } from '../../domain/compare.ts';
import { BIRTH_DATE, type Bound } from '../../domain/events.ts';
import { parametersOf, settingsOf } from '../../domain/parameters.ts';
import { type AttributeLookup, unknownAttributes } from '../../domain/population.ts';
import { type BoundScenario, type Feed, feedOf, lookBackMs, type Trigger } from '../../domain/program.ts';
import { dependenciesOf, named } from '../../domain/references.ts';
import type { Evidence, EvidenceReading, Findings } from '../../domain/results.ts';
import type { AttributeTest, AttributeValue, Fact, Operand } from '../../domain/scenario.ts';
import { isoTime } from '../../primitives/duration.ts';
import type { Frame } from './frame.ts';

/** Few enough that an alert stays small whatever the monitor's rate. */
const NEWEST_READINGS = 5;

export interface Sample {
  timeMs: number;
  /** In the series' own unit. NaN for null. */
  value: number;
  bound?: Bound | undefined;
  isFallback?: true | undefined;
  isCorrection?: boolean | undefined;
  resultId?: string | undefined;
}

/** What an evaluator shows of a patient at the frame's instant. */
export interface EvidenceSource {
  scenario: BoundScenario;
  frame: Frame;
  attribute: AttributeLookup;
  /** The attributes that the population could not test, if they are known without testing it again. */
  lastingUnknownAttributes?(): readonly string[] | undefined;
  /** The attributes to name in an alert. */
  attributeNames: readonly string[];
  /** The readings that an operand sees, oldest first. For `last`, also one that is too old. */
  seenBy(operand: Operand): { length: number; at(index: number): Sample | undefined };
  /** Whether the signal has had any reading by now in this stay. */
  wasMeasured(signal: string): boolean;
  /** The signal's newest reading by now, in any stay. */
  newest(signal: string): Sample | undefined;
  /** Readings and settings up to this time belong to an earlier stay. Minus infinity when there was none. */
  stayCutoffMs(): number;
  /** The time before which the signal's readings were not kept, if rules have changed. */
  wholeFromMs?(signal: string): number;
  /** For a group, the patients that one of its signals counts now. */
  counted?: ((signal: string) => string[]) | undefined;
}

export function evidenceOf(trigger: Trigger, evidenceSource: EvidenceSource): Evidence {
  const { scenario, attribute, attributeNames } = evidenceSource;
  const { condition } = trigger;
  const rule = condition.kind === 'rule' ? named(scenario.rules, condition.name) : undefined;
  const { facts } = dependenciesOf(scenario, condition);
  const known = attributeNames.flatMap((name) => {
    const value = attribute(name);
    return value === undefined || name === BIRTH_DATE ? [] : [[name, value] as const];
  });
  return {
    condition: rule?.text ?? trigger.rule,
    description: rule ? rule.description : scenario.description,
    recommendation: rule?.recommendation ?? null,
    ...findingsOf(trigger, evidenceSource),
    attributes: Object.fromEntries(known),
    unknown_attributes: unknownAttributes([...scenario.population, ...testsIn(facts)], attribute),
    ...groupOf(trigger, evidenceSource),
  };
}

/** The tests of attributes that facts amount to. A number is known if it can be compared. */
function testsIn(facts: readonly Fact[]): { test: AttributeTest }[] {
  return facts.flatMap((fact): { test: AttributeTest }[] => {
    if (fact.kind === 'test') return [fact];
    if (fact.kind !== 'attribute') return [];
    return [{ test: { kind: 'compare', attribute: fact.attribute, operator: '==', value: 0 } }];
  });
}

function groupOf(
  { condition }: Trigger,
  { scenario, attribute, attributeNames: [by = ''], counted }: EvidenceSource,
): Pick<Evidence, 'group'> {
  if (!counted) return {};
  const patients = dependenciesOf(scenario, condition).operands.flatMap(({ signal }) => counted(signal));
  return { group: { by, value: String(attribute(by)), patients: [...new Set(patients)].sort() } };
}

/** A membership interval is stored and sent as an alert would be, and needs only this. */
export function membershipEvidence(by: string, value: AttributeValue = ''): Evidence {
  const empty = {
    condition: '',
    description: null,
    recommendation: null,
    trends: {},
    logic: {},
    readings: {},
  };
  return { ...empty, attributes: { [by]: value }, unknown_attributes: [] };
}

export function findingsOf(trigger: Trigger, evidenceSource: EvidenceSource): Findings {
  const { scenario, frame } = evidenceSource;
  const { operands, inline, facts, trends, rules } = dependenciesOf(scenario, trigger.condition);
  const findings: Findings = { trends: {}, logic: {}, readings: {} };
  for (const name of trends) findings.trends[name] = presented(frame.quantity({ kind: 'trend', name })());
  for (const text of inline) findings.trends[text] = presented(frame.operand(text).value);
  for (const { text } of facts) findings.trends[text] = presented(frame.fact(text).value);
  if (facts.length > 0) {
    const settings = settingsOf(parametersOf({ facts }), evidenceSource.attribute);
    if (Object.keys(settings).length > 0) findings.parameters = settings;
  }
  for (const name of rules) findings.logic[name] = frame.condition({ kind: 'rule', name })();
  for (const signal of new Set(operands.map((operand) => operand.signal))) {
    const own = operands.filter((operand) => operand.signal === signal);
    findings.readings[signal] = readingsOf(own, evidenceSource);
    const wholeFromMs = evidenceSource.wholeFromMs?.(signal) ?? -Infinity;
    if (own.some((operand) => frame.timeMs - lookBackMs(operand) < wholeFromMs)) {
      findings.history_from = { ...findings.history_from, [signal]: isoTime(wholeFromMs) };
    }
  }
  return findings;
}

/** The readings that tell most about some operands of one signal, oldest first, in the scenario's unit. */
export function readingsOf(operands: readonly Operand[], evidenceSource: EvidenceSource): EvidenceReading[] {
  const feed = feedOf(evidenceSource.scenario, operands[0]?.signal ?? '');
  const samples: Sample[] = [];
  for (const operand of operands) samples.push(...tellingSamples(operand, evidenceSource));
  return samples
    .sort((a, b) => a.timeMs - b.timeMs)
    .filter(({ timeMs }, index) => timeMs !== samples[index - 1]?.timeMs)
    .map((sample) => evidenceReadingOf(sample, feed));
}

export function evidenceReadingOf(
  { timeMs, value, bound, isFallback }: Sample,
  { unit, scale, offset, words }: Feed,
): EvidenceReading {
  const reading: EvidenceReading = { timestamp: isoTime(timeMs), value: presented(value * scale + offset) };
  if (unit) reading.unit = unit;
  const text = words && Object.keys(words).find((word) => words[word] === reading.value);
  if (text !== undefined) reading.text = text;
  if (bound) reading.bound = bound;
  if (isFallback) reading.fallback = true;
  return reading;
}

/** The oldest and the newest few, and the extreme that `min` or `max` found. */
function tellingSamples(operand: Operand, evidenceSource: EvidenceSource): Sample[] {
  const seen = evidenceSource.seenBy(operand);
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

import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../primitives/duration.ts';
import { BIRTH_DATE } from './events.ts';
import { parameterKey } from './parameters.ts';
import { attributesIn } from './population.ts';
import type { Condition, Fact, GroupCount, Operand, Scenario, Severity } from './scenario.ts';

/** All that an evaluator needs: the scenarios as a site runs them, and its rules of time. */
export interface Program {
  scenarios: BoundScenario[];
  time: TimeSettings;
  /** The patient attributes that are kept. Any other, such as a name, is never stored. */
  attributes: string[];
  groups: GroupProgram[];
}

/** What is evaluated for each value of one attribute. */
export interface GroupProgram extends Program {
  by: string;
  counts: (GroupCount & { scenario: string; series: string })[];
}

export interface TimeSettings {
  maxLatenessMs: number;
  lateData: 'allow' | 'side_output' | 'drop';
  idleTimeoutMs: number;
  maxClockSkewMs: number;
  stateTtlMs: number;
}

export interface BoundScenario extends Scenario {
  feeds: Feed[];
  triggers: Trigger[];
  memberships: MembershipTrigger[];
  publishesOutputs: boolean;
  /** The time zone of its ages and times of day. Absent when it uses neither. */
  zone?: string | undefined;
}

/** Tells the groups of an attribute when a rule is true of the patient. */
export interface MembershipTrigger {
  name: string;
  rule: string;
  by: string;
}

/** These read as attributes do, and are worked out from the birth date at each instant. */
export const EXACT_AGES = ['x_age_years', 'x_age_months', 'x_age_days'];

/** Every time zone's hours and days begin at a multiple of this. */
export const CALENDAR_STEP_MS = 15 * MINUTE_MS;

/** The attributes that a scenario names, with the parameters and exact ages among them. */
export function attributesNamedBy({ population, facts = [] }: Scenario): string[] {
  return [...attributesIn(population), ...facts.flatMap(attributesOfFact)];
}

function attributesOfFact(fact: Fact): string[] {
  if (fact.kind === 'parameter') return [parameterKey(fact.parameter.name)];
  if (fact.kind === 'attribute') return [fact.attribute];
  return fact.kind === 'test' ? attributesIn([fact]) : [];
}

export function usesCalendar(scenario: Scenario): boolean {
  const hasHour = scenario.facts?.some(({ kind }) => kind === 'hour');
  return hasHour || attributesNamedBy(scenario).some((name) => EXACT_AGES.includes(name));
}

/** The attributes whose changes are instants, discharge aside. */
export function attributesOf(scenario: BoundScenario): string[] {
  const stored = attributesNamedBy(scenario).flatMap((name) =>
    EXACT_AGES.includes(name) ? [BIRTH_DATE, 'age'] : [name],
  );
  return [...stored, ...scenario.memberships.map(({ by }) => by)];
}

/** Where a scenario's signal gets its readings. The scenario sees `value * scale + offset`. */
export interface Feed {
  signal: string;
  series: string;
  unit: string | null;
  scale: number;
  offset: number;
  maxAgeMs: number | null;
  words?: Record<string, number> | undefined;
}

export interface Trigger {
  /** A rule's name, or `state.<name>`. */
  rule: string;
  condition: Condition;
  severity: Severity;
  sustainedMs: number;
  keepFiringMs: number;
  /** When set, a firing alert outlasts its rule until this is true. */
  clearWhen: Condition | null;
}

/** Those for patients, and those for groups, which have the same names. */
export const allScenarios = ({ scenarios, groups }: Program) => [
  ...scenarios,
  ...groups.flatMap((group) => group.scenarios),
];

/** Looks up a name that the checker has already found to be defined. */
export function defined<Value>(value: Value | undefined, name: string): Value {
  if (value === undefined) throw new Error(`"${name}" is not defined in the checked scenario`);
  return value;
}

export function feedOf(scenario: BoundScenario, signal: string): Feed {
  const feed = scenario.feeds.find((each) => each.signal === signal);
  if (feed) return feed;
  const { name } = defined(derivedNamed(scenario, signal), signal);
  return { signal, series: name, unit: null, scale: 1, offset: 0, maxAgeMs: null };
}

/** The signals whose readings give a signal its own: itself, unless it is derived. */
export function sampledSignals(scenario: Scenario, signal: string): string[] {
  return derivedNamed(scenario, signal)?.sampledAt ?? [signal];
}

export function derivedNamed({ derived }: Scenario, signal: string) {
  return derived?.find(({ name }) => name === signal);
}

function tickAskedBy(windowMs: number): number {
  if (windowMs < MINUTE_MS) return SECOND_MS;
  if (windowMs <= 10 * MINUTE_MS) return 10 * SECOND_MS;
  if (windowMs <= HOUR_MS) return MINUTE_MS;
  return windowMs <= DAY_MS ? 5 * MINUTE_MS : 15 * MINUTE_MS;
}

/** The step on which the scenario notices that a span of `spanMs` after a reading has passed. */
export function tickMs(scenario: Scenario, spanMs: number): number {
  const windows = scenario.operands.filter(({ windowMs, slideMs }) => windowMs > 0 && !slideMs);
  return tickAskedBy(Math.min(spanMs, ...windows.map(({ windowMs }) => windowMs)));
}

/** The step of the instants at which an operand that grows with time is looked at, up to an age or over a window. */
export function ageStepMs(untilMs: number | null): number {
  return Math.min(MINUTE_MS, tickAskedBy(untilMs ?? Infinity));
}

/** How far before an instant an operand looks, by time. One that counts values may look further. */
export function lookBackMs({ windowMs, slideMs, offsetMs = 0, holdMs = 0 }: Operand): number {
  return offsetMs + windowMs + slideMs + holdMs;
}

/** How long after a reading its signal can still cause an instant. */
export function reachMs(scenario: BoundScenario, feed: Feed): number {
  const reachOf = (signal: string) => {
    const reaches = scenario.operands
      .filter((operand) => operand.signal === signal)
      .map((operand) => {
        const { windowMs, slideMs } = operand;
        if (operand.holdMs) return lookBackMs(operand) + ageStepMs(windowMs);
        return lookBackMs(operand) + (windowMs > 0 && slideMs === 0 ? tickMs(scenario, windowMs) : 0);
      });
    return Math.max(0, ...reaches);
  };
  const derived = (scenario.derived ?? []).filter(({ signals }) => signals.includes(feed.signal));
  return reachOf(feed.signal) + Math.max(0, ...derived.map(({ name }) => reachOf(name)));
}

/** `state_ttl`, lengthened so that every window empties and every deadline passes before it. */
export function expiryMs({ scenarios, time }: Program): number {
  const needed = scenarios.map((scenario) => {
    const longestOffsetMs = Math.max(0, ...scenario.operands.map(({ offsetMs = 0 }) => offsetMs));
    const spans = scenario.feeds.flatMap((feed) => [
      reachMs(scenario, feed),
      feed.maxAgeMs === null ? 0 : feed.maxAgeMs + tickMs(scenario, feed.maxAgeMs) + longestOffsetMs,
    ]);
    for (const { criticalAges = [], offsetMs = 0 } of scenario.operands)
      spans.push(...criticalAges.map(([fromMs, untilMs]) => offsetMs + (untilMs ?? fromMs) + MINUTE_MS));
    const waits = scenario.triggers.map(({ sustainedMs }) => sustainedMs);
    return Math.max(0, ...spans) + Math.max(0, ...waits) + SECOND_MS;
  });
  return Math.max(time.stateTtlMs, ...needed);
}

/** The window whose close publishes the outputs: of those with a slide, the most frequent. */
export function closingWindow(scenario: Scenario): { windowMs: number; slideMs: number } | null {
  let closing: Operand | null = null;
  for (const operand of scenario.operands) {
    const order = closing ? operand.slideMs - closing.slideMs || closing.windowMs - operand.windowMs : -1;
    if (operand.slideMs > 0 && order < 0) closing = operand;
  }
  return closing;
}

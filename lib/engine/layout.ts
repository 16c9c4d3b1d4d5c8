import { DISCHARGED, STAY_ATTRIBUTES } from '../domain/events.ts';
import { deriveId } from '../domain/hash.ts';
import { COMMAND_KEY, parameterKey, parametersOf, setterKey } from '../domain/parameters.ts';
import {
  attributesOf,
  type BoundScenario,
  closingWindow,
  expiryMs,
  feedOf,
  type GroupProgram,
  type Program,
  reachMs,
  type Trigger,
  tickMs,
} from '../domain/program.ts';
import { Facts } from '../psdl/evaluate/facts.ts';
import { Frame } from '../psdl/evaluate/frame.ts';
import { POSTPONED_FROM } from './history/stays.ts';
import { type DerivedLayout, layOutDerived } from './operators/derived-series.ts';
import { type WindowLayout, windowsOf } from './operators/operand-values.ts';
import { needsSweeps, type Sweep, sweepsOf } from './operators/sweeps.ts';

/** For each reading at `r`, an instant at the first multiple of `stepMs` after `r + spanMs`. */
export interface Edge {
  seriesIndex: number;
  spanMs: number;
  stepMs: number;
}

export interface TriggerLayout {
  trigger: Trigger;
  isTrue: () => boolean;
  isClear: () => boolean;
}

/** What can be worked out once for a scenario and shared by all patients. */
export interface ScenarioLayout {
  scenario: BoundScenario;
  /** A hash of the scenario with all that the pipeline file adds to it, such as its triggers. */
  binding: string;
  frame: Frame;
  triggers: TriggerLayout[];
  /** Whether the rule of any trigger or group holds in the frame. */
  isAnyTrue: () => boolean;
  windows: WindowLayout[];
  facts: Facts;
  derived: DerivedLayout[];
  /** For each series with an operand that counts values, how many it needs from before its reach. */
  valueCounts: Map<string, number>;
  series: string[];
  /** Their places among the series of all scenarios. */
  seriesIndexes: number[];
  attributes: string[];
  windowEdges: Edge[];
  ageEdges: Edge[];
  sweeps: Sweep[];
  /** For each series, how long before an instant a reading still matters to it. */
  reachMs: Map<string, number>;
  /** The slide at whose multiples outputs are published, or 0. */
  closingSlideMs: number;
}

export interface Layout {
  program: Program;
  scenarios: ScenarioLayout[];
  /** The series of all scenarios, each with its place in a patient's list of them. */
  seriesIndexes: ReadonlyMap<string, number>;
  seriesNames: string[];
  attributes: ReadonlySet<string>;
  expiryMs: number;
  /** Set for a group. */
  counts: GroupProgram['counts'] | undefined;
}

export function layOut(program: Program | GroupProgram): Layout {
  const parameters = program.scenarios
    .flatMap(parametersOf)
    .flatMap(({ name }) => [parameterKey(name), setterKey(name), COMMAND_KEY]);
  const seriesNames = [
    ...new Set(program.scenarios.flatMap(({ feeds }) => feeds.map(({ series }) => series))),
  ];
  return {
    program,
    scenarios: program.scenarios.map((scenario) => layOutScenario(scenario, seriesNames)),
    seriesIndexes: new Map(seriesNames.map((name, index) => [name, index])),
    seriesNames,
    attributes: new Set([...program.attributes, ...STAY_ATTRIBUTES, POSTPONED_FROM, ...parameters]),
    expiryMs: expiryMs(program),
    counts: 'counts' in program ? program.counts : undefined,
  };
}

function layOutScenario(scenario: BoundScenario, seriesNames: readonly string[]): ScenarioLayout {
  const { hash, feeds, triggers, memberships } = scenario;
  const frame = new Frame(scenario);
  const windowEdges = scenario.operands.flatMap((operand): Edge[] => {
    const { signal, windowMs, slideMs } = operand;
    if (windowMs === 0 || needsSweeps(scenario, operand)) return [];
    const seriesIndex = seriesNames.indexOf(feedOf(scenario, signal).series);
    const leaving = { seriesIndex, spanMs: windowMs, stepMs: slideMs || tickMs(scenario, windowMs) };
    return slideMs === 0 ? [leaving] : [leaving, { seriesIndex, spanMs: 0, stepMs: slideMs }];
  });
  const reaches = new Map<string, number>();
  for (const feed of scenario.feeds) {
    reaches.set(feed.series, Math.max(reaches.get(feed.series) ?? 0, reachMs(scenario, feed)));
  }
  const valueCounts = new Map<string, number>();
  for (const { signal, valueCount } of scenario.operands) {
    const { series } = feedOf(scenario, signal);
    if (valueCount) valueCounts.set(series, Math.max(valueCounts.get(series) ?? 0, valueCount));
  }
  const triggerLayouts = triggers.map((trigger) => ({
    trigger,
    isTrue: frame.condition(trigger.condition),
    isClear: trigger.clearWhen ? frame.condition(trigger.clearWhen) : () => true,
  }));
  const conditions = [
    ...triggerLayouts.map(({ isTrue }) => isTrue),
    ...memberships.map(({ rule }) => frame.condition({ kind: 'rule', name: rule })),
  ];
  return {
    scenario,
    binding: deriveId(JSON.stringify([hash, feeds, triggers, memberships])).slice(0, 8),
    frame,
    triggers: triggerLayouts,
    isAnyTrue: () => conditions.some((isTrue) => isTrue()),
    windows: windowsOf(scenario, frame),
    facts: new Facts(scenario),
    derived: (scenario.derived ?? []).map((derived) => layOutDerived(scenario, derived)),
    valueCounts,
    sweeps: sweepsOf(scenario),
    series: [...reaches.keys()],
    seriesIndexes: [...reaches.keys()].map((name) => seriesNames.indexOf(name)),
    attributes: [...attributesOf(scenario), DISCHARGED],
    windowEdges: [...new Map(windowEdges.map((edge) => [JSON.stringify(edge), edge])).values()],
    ageEdges: scenario.feeds.flatMap(({ series, maxAgeMs }) =>
      maxAgeMs === null
        ? []
        : [
            {
              seriesIndex: seriesNames.indexOf(series),
              spanMs: maxAgeMs,
              stepMs: tickMs(scenario, maxAgeMs),
            },
          ],
    ),
    reachMs: reaches,
    closingSlideMs: scenario.publishesOutputs ? (closingWindow(scenario)?.slideMs ?? 0) : 0,
  };
}

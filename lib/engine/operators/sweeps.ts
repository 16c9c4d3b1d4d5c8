import {
  ageStepMs,
  type BoundScenario,
  CALENDAR_STEP_MS,
  derivedNamed,
  feedOf,
  tickMs,
} from '../../domain/program.ts';
import type { Operand } from '../../domain/scenario.ts';
import { SECOND_MS } from '../../primitives/duration.ts';
import type { Series } from '../history/series.ts';
import { isAdded } from './operand-values.ts';

/**
 * The instants that additions to the language need. For a reading at `r`, they are the multiples of `stepMs`
 * from the first after `r + fromMs` to the first after `r + untilMs`, each moved on by `offsetMs`.
 */
export interface Sweep {
  series: string;
  fromMs: number;
  untilMs: number;
  stepMs: number;
  offsetMs: number;
  /** Whether null readings count, and whether a reading stops counting once another follows it. */
  skipsNulls: boolean;
  isNewestOnly: boolean;
}

type Span = Pick<Sweep, 'fromMs' | 'untilMs' | 'stepMs'>;

const once = (spanMs: number, stepMs: number): Span => ({ fromMs: spanMs, untilMs: spanMs, stepMs });
const exactly = (ageMs: number) => once(ageMs - 1, 1);

export const needsSweeps = (scenario: BoundScenario, operand: Operand) =>
  isAdded(operand) || derivedNamed(scenario, operand.signal) !== undefined;

export function sweepsOf(scenario: BoundScenario): Sweep[] {
  const sweeps = scenario.operands
    .filter((operand) => needsSweeps(scenario, operand))
    .flatMap((operand) => sweepsOfOperand(scenario, operand));
  for (const { series } of scenario.zone === undefined ? [] : scenario.feeds) {
    const always = { fromMs: 0, untilMs: Infinity, stepMs: CALENDAR_STEP_MS };
    sweeps.push({ series, ...always, offsetMs: 0, skipsNulls: false, isNewestOnly: false });
  }
  return [...new Map(sweeps.map((sweep) => [JSON.stringify(sweep), sweep])).values()];
}

function sweepsOfOperand(scenario: BoundScenario, operand: Operand): Sweep[] {
  const { signal, operator, windowMs, slideMs, offsetMs = 0, holdMs = 0, criticalAges = [] } = operand;
  const stepMs = slideMs || tickMs(scenario, windowMs);
  const spans = offsetMs > 0 ? [exactly(0)] : [];
  if (operator === 'x_time_in')
    spans.push({ fromMs: 0, untilMs: windowMs + holdMs, stepMs: ageStepMs(windowMs) });
  else if (windowMs > 0) spans.push(once(windowMs, stepMs));
  if (slideMs > 0) spans.push(once(0, slideMs));
  const ages = criticalAges.flatMap(([fromMs, untilMs]): Span[] =>
    // An age reaches its limit at one instant, and has passed it a second later.
    fromMs === untilMs
      ? [exactly(fromMs), exactly(fromMs + SECOND_MS)]
      : [{ fromMs: fromMs - 1, untilMs: untilMs ?? Infinity, stepMs: ageStepMs(untilMs) }],
  );
  const derived = derivedNamed(scenario, signal);
  return (derived?.sampledAt ?? [signal]).flatMap((name) => {
    const { series, maxAgeMs } = feedOf(scenario, name);
    const isSince = operator === 'x_since';
    if (operator === 'last' && maxAgeMs !== null) ages.push(once(maxAgeMs, tickMs(scenario, maxAgeMs)));
    const shared = { series, offsetMs, skipsNulls: isSince || derived !== undefined };
    return [
      ...spans.map((span) => ({ ...shared, ...span, isNewestOnly: false })),
      ...ages.map((span) => ({ ...shared, ...span, isNewestOnly: operator !== 'x_since_first' })),
    ];
  });
}

/** For a sweep of the newest reading only, that reading's index at a time. It is -1 when there is none. */
export function newestIndexOf({ skipsNulls, offsetMs }: Sweep, series: Series, timeMs: number): number {
  const end = series.seek(timeMs - offsetMs + 1);
  return skipsNulls ? series.valueIndex.before(end) : end - 1;
}

/** A sweep's first instant after `afterMs`. Infinity when there is none. */
export function nextOfSweep(sweep: Sweep, series: Series, afterMs: number): number {
  const { fromMs, untilMs, stepMs, offsetMs, skipsNulls } = sweep;
  const timeMs = afterMs - offsetMs;
  const soonestMs = stepAfter(timeMs, stepMs);
  // The instants of a reading from before this have all passed.
  const oldestMs = soonestMs - stepMs - untilMs;
  let index: number;
  if (sweep.isNewestOnly) {
    index = newestIndexOf(sweep, series, afterMs);
    // The next reading is an instant itself, from which the search goes on.
    if (index < 0 || series.timeAt(index) < oldestMs) return Infinity;
  } else index = skipsNulls ? series.valueIndex.from(series.seek(oldestMs)) : series.seek(oldestMs);
  return Math.max(soonestMs, stepAfter(series.timeAt(index) + fromMs, stepMs)) + offsetMs;
}

export function stepAfter(timeMs: number, stepMs: number): number {
  return (Math.floor(timeMs / stepMs) + 1) * stepMs;
}

import { presented } from '../../domain/compare.ts';
import { exclusionOf } from '../../domain/population.ts';
import type { Score } from '../../domain/scores.ts';
import { Series } from '../../engine/history/series.ts';
import type { Stays } from '../../engine/history/stays.ts';
import { OperandValues, windowsOf } from '../../engine/operators/operand-values.ts';
import { Facts } from '../../psdl/evaluate/facts.ts';
import { Frame } from '../../psdl/evaluate/frame.ts';
import type { ScoreView } from './view.ts';

/** Computes a score as it stands now, with the engine's own code. An alert only has it as it was when it fired. */
export class Scorer {
  private readonly frame: Frame;
  private readonly facts: Facts;
  private readonly windows: ReturnType<typeof windowsOf>;

  constructor(private readonly score: Score) {
    this.frame = new Frame(score.scenario);
    this.facts = new Facts(score.scenario);
    this.windows = windowsOf(score.scenario, this.frame);
  }

  /** Undefined for a patient who is outside the scenario's population, or has none of its readings. */
  scoreOf(readings: ReadonlyMap<string, Series>, stays: Stays, timeMs: number): ScoreView | undefined {
    const { frame, facts } = this;
    const { scenario, trends } = this.score;
    frame.timeMs = timeMs;
    const attribute = facts.withAges((name) => stays.valueAt(name, timeMs), frame);
    if (exclusionOf(scenario.population, attribute) !== null) return undefined;
    facts.fill(frame, attribute);
    const operands = new OperandValues(this.windows, (name) => readings.get(name) ?? new Series());
    operands.fill(timeMs, stays.cutoffAt(timeMs));
    if (
      scenario.operands.every(
        ({ text, operator }) => operator !== 'last' || Number.isNaN(frame.operand(text).value),
      )
    )
      return undefined;
    frame.compute();
    const values = trends.map((name) => presented(frame.quantity({ kind: 'trend', name })()));
    const value = values.find((each) => each !== null);
    return value === undefined
      ? undefined
      : { scenario: scenario.name, value, isIncomplete: values.includes(null) };
  }
}

import { NULL } from '../../domain/compare.ts';
import { type BoundScenario, defined, type Feed, feedOf } from '../../domain/program.ts';
import type { Operand } from '../../domain/scenario.ts';
import type { Cell, Frame } from '../../psdl/evaluate/frame.ts';
import type { Series } from '../history/series.ts';
import { Window } from '../windows/window.ts';
import { AddedWindow } from './added-window.ts';

/** An operand, and the cells of a frame that take its value and the time of its newest reading. */
interface OperandLayout {
  operand: Operand;
  cell: Cell<number>;
  timeCell: Cell<number> | undefined;
}

/** The operands that see the same readings. */
export interface WindowLayout {
  feed: Feed;
  windowMs: number;
  slideMs: number;
  operands: OperandLayout[];
  /** For an added operator, which has a window of its own. */
  added: { operand: Operand; limit: () => number } | null;
}

export const isAdded = ({ operator, offsetMs }: Operand) =>
  operator.startsWith('x_') || offsetMs !== undefined;

/** Every expression that uses the frame must have been compiled, since that tells it whose times are needed. */
export function windowsOf(scenario: BoundScenario, frame: Frame): WindowLayout[] {
  const limits = scenario.operands.map(({ test }) => (test ? frame.quantity(test.limit) : () => NULL));
  const windows = new Map<string, WindowLayout>();
  for (const [index, operand] of scenario.operands.entries()) {
    const { signal, windowMs, slideMs, text } = operand;
    const added = isAdded(operand) ? { operand, limit: defined(limits[index], text) } : null;
    const key = added ? text : `${signal} ${windowMs} ${slideMs}`;
    const window = windows.get(key) ?? {
      feed: feedOf(scenario, signal),
      windowMs,
      slideMs,
      operands: [],
      added,
    };
    window.operands.push({ operand, cell: frame.operand(text), timeCell: frame.readingTimes.get(text) });
    windows.set(key, window);
  }
  return [...windows.values()];
}

/** Fills in a frame's operands from one patient's series. */
export class OperandValues {
  /** In the order of their layouts. */
  private readonly windows: Window[];
  /** Each operand's last value, which stands for as long as its window does. */
  private readonly values: number[];

  constructor(
    private readonly layouts: readonly WindowLayout[],
    seriesNamed: (name: string) => Series,
  ) {
    this.windows = layouts.map(({ feed, windowMs, slideMs, added }) =>
      added
        ? new AddedWindow(seriesNamed(feed.series), feed, added.operand, added.limit)
        : new Window(seriesNamed(feed.series), feed, windowMs, slideMs),
    );
    this.values = layouts.flatMap(({ operands }) => operands.map(() => NULL));
  }

  /** The frame's facts must be filled in already. */
  fill(timeMs: number, cutoffMs: number): void {
    const { windows, values } = this;
    for (const window of windows) window.moveTo(timeMs, cutoffMs);
    let position = 0;
    let index = 0;
    for (const { operands } of this.layouts) {
      const window = this.windowAt(index++);
      for (const { operand, cell, timeCell } of operands) {
        if (window.isChanged) values[position] = window.value(operand, timeMs);
        cell.value = values[position++] ?? Number.NaN;
        if (timeCell) timeCell.value = window.newestMs;
      }
    }
  }

  windowOf(operand: Operand): Window {
    return this.windowAt(
      this.layouts.findIndex(({ operands }) => operands.some((each) => each.operand === operand)),
    );
  }

  hasReadingsWithSlide(slideMs: number): boolean {
    return this.layouts.some(
      (layout, index) => layout.slideMs === slideMs && this.windowAt(index).length > 0,
    );
  }

  private windowAt(index: number): Window {
    return defined(this.windows[index], 'window');
  }
}

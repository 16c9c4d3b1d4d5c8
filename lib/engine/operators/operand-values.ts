import { NULL } from '../../domain/compare.ts';
import { type BoundScenario, defined, type Feed, feedOf } from '../../domain/program.ts';
import type { Operand, Operator } from '../../domain/scenario.ts';
import type { Cell, Frame } from '../../psdl/evaluate/frame.ts';
import { Series } from '../history/series.ts';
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
  /** Set for a window that keeps nothing between instants. Like the frame, that one serves every patient. */
  shared: Window | null;
}

/** With no length of window, these look only at the newest few readings. */
const STATELESS: ReadonlySet<Operator> = new Set(['last', 'x_previous', 'x_span', 'x_since']);

function windowOn(series: Series, { feed, windowMs, slideMs, added }: WindowLayout): Window {
  return added
    ? new AddedWindow(series, feed, added.operand, added.limit)
    : new Window(series, feed, windowMs, slideMs);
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
      shared: null,
    };
    window.operands.push({ operand, cell: frame.operand(text), timeCell: frame.readingTimes.get(text) });
    windows.set(key, window);
  }
  for (const window of windows.values())
    if (window.windowMs === 0 && window.operands.every(({ operand }) => STATELESS.has(operand.operator)))
      window.shared = windowOn(new Series(), window);
  return [...windows.values()];
}

/** Fills in a frame's operands from one patient's series. */
export class OperandValues {
  /** Both are in the order of the layouts. */
  private readonly series: Series[];
  private readonly windows: Window[];
  /** The last value of each operand whose window is not shared, which stands for as long as that window does. */
  private readonly values: number[];
  private timeMs = -Infinity;
  private cutoffMs = -Infinity;

  constructor(
    private readonly layouts: readonly WindowLayout[],
    seriesNamed: (name: string) => Series,
  ) {
    this.series = layouts.map(({ feed }) => seriesNamed(feed.series));
    this.windows = layouts.map(
      (layout) => layout.shared ?? windowOn(seriesNamed(layout.feed.series), layout),
    );
    this.values = layouts.flatMap(({ operands, shared }) => (shared ? [] : operands.map(() => NULL)));
  }

  /** The frame's facts must be filled in already. */
  fill(timeMs: number, cutoffMs: number): void {
    const { values } = this;
    this.timeMs = timeMs;
    this.cutoffMs = cutoffMs;
    let position = 0;
    let index = 0;
    for (const { operands, shared } of this.layouts) {
      const window = this.windowAt(index++);
      if (!shared) window.moveTo(timeMs, cutoffMs);
      for (const { operand, cell, timeCell } of operands) {
        if (shared) cell.value = window.value(operand, timeMs);
        else {
          if (window.isChanged) values[position] = window.value(operand, timeMs);
          cell.value = values[position++] ?? Number.NaN;
        }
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

  /** A shared window is always brought back to this patient first, so that it can never show another's readings. */
  private windowAt(index: number): Window {
    const shared = this.layouts[index]?.shared;
    if (!shared) return defined(this.windows[index], 'window');
    shared.turnTo(defined(this.series[index], 'series'));
    shared.moveTo(this.timeMs, this.cutoffMs);
    return shared;
  }
}

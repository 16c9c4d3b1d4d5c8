import { COMPARISONS, NULL } from '../../domain/compare.ts';
import { defined } from '../../domain/program.ts';
import { dependenciesOf, inDependencyOrder, isTrend, referencesIn } from '../../domain/references.ts';
import type { Condition, Operand, Operator, Quantity, Scenario } from '../../domain/scenario.ts';
import { FUNCTIONS } from './functions.ts';

/** Holds one value of an instant, where the expressions that name it can read it. */
export interface Cell<Value> {
  value: Value;
}

interface Formula<Value> extends Cell<Value> {
  compute: () => Value;
}

const MANY = 1e9;

const WITH_MANY_READINGS: Partial<Record<Operator, number>> = {
  count: MANY,
  exists: 1,
  missing: 0,
  x_sum: MANY,
  x_active: MANY,
  x_count_if: MANY,
  x_time_in: MANY,
  x_since: 0,
  x_since_first: MANY,
};

const NO_TIMES: readonly number[] = [];

type Leaf = Extract<Quantity, { kind: 'number' | 'operand' | 'fact' | 'trend' }>;

function isLeaf(quantity: Quantity): quantity is Leaf {
  return quantity.kind !== 'function' && quantity.kind !== 'arithmetic' && quantity.kind !== 'truth';
}

/**
 * A scenario's trends and rules at one instant. An evaluator fills in the operands and facts, and calls
 * `compute`. It holds nothing of a patient between instants, so one frame serves them all.
 */
export class Frame {
  timeMs = 0;
  state: string | null = null;
  previousState: string | null = null;
  readonly operands = new Map<string, Cell<number>>();
  /** For the operands under `x_newest`, the time of the newest reading that each sees. */
  readonly readingTimes = new Map<string, Cell<number>>();
  readonly facts = new Map<string, Cell<number>>();
  readonly trends = new Map<string, Cell<number>>();
  readonly rules = new Map<string, Formula<boolean>>();
  private readonly trendList: Formula<number>[];
  private readonly ruleList: Formula<boolean>[];
  /** Set when a trend names a rule, so that the two must be computed in one order. */
  private readonly interleaved: (() => void)[] | undefined;
  private readonly transitions: { from: string; to: string; applies: () => boolean }[];

  constructor(private readonly scenario: Scenario) {
    for (const { text } of scenario.operands) this.operands.set(text, { value: NULL });
    for (const { text } of scenario.facts ?? []) this.facts.set(text, { value: NULL });
    for (const { name } of scenario.rules) this.rules.set(name, { value: false, compute: () => false });
    const formulas = new Map<string, Formula<number>>();
    for (const { name, quantity } of scenario.trends) {
      const formula = { value: NULL, compute: this.quantity(quantity) };
      const cell = this.cellOf(quantity);
      if (!cell) formulas.set(name, formula);
      this.trends.set(name, cell ?? formula);
    }
    for (const { name, condition } of scenario.rules) {
      defined(this.rules.get(name), name).compute = this.condition(condition);
    }
    this.trendList = [...formulas.values()];
    this.ruleList = [...this.rules.values()];
    this.interleaved = this.interleave(formulas);
    // An output can be the only user of a reading's time, which must be asked for before any instant.
    for (const { source } of scenario.outputs) {
      if (source.kind === 'quantity') this.quantity(source.quantity);
      if (source.kind === 'condition') this.condition(source.condition);
    }
    this.transitions = (scenario.machine?.transitions ?? []).map(({ from, to, condition }) => ({
      from,
      to,
      applies: this.condition(condition),
    }));
  }

  /** How many rules hold. */
  get trueCount(): number {
    let count = 0;
    for (const { value } of this.ruleList) if (value) count++;
    return count;
  }

  /** Computes trends and rules, then takes the first transition that applies to `state`. */
  compute(): void {
    this.computeFormulas();
    for (const { from, to, applies } of this.transitions) {
      if (from !== this.state || !applies()) continue;
      if (to !== from) [this.previousState, this.state] = [from, to];
      return;
    }
  }

  /** What a condition would be if the signals of some operands that count or measure time had many more readings. */
  supposingMoreReadings(operands: readonly Operand[], condition: Condition): boolean {
    const changes = operands.flatMap(({ text, operator }): [Cell<number>, number][] => {
      const supposed = WITH_MANY_READINGS[operator];
      return supposed === undefined ? [] : [[this.operand(text), supposed]];
    });
    return this.supposing(changes, condition);
  }

  /** What a condition would be if some operands or facts had other values. */
  supposing(changes: readonly [cell: Cell<number>, value: number][], condition: Condition): boolean {
    const actual = changes.map(([cell]) => [cell, cell.value] as const);
    for (const [cell, value] of changes) cell.value = value;
    this.computeFormulas();
    const holds = this.condition(condition)();
    for (const [cell, value] of actual) cell.value = value;
    this.computeFormulas();
    return holds;
  }

  operand(text: string): Cell<number> {
    return defined(this.operands.get(text), text);
  }

  fact(text: string): Cell<number> {
    return defined(this.facts.get(text), text);
  }

  quantity(quantity: Quantity): () => number {
    if (quantity.kind === 'function') {
      const { apply } = FUNCTIONS[quantity.name];
      const values = listOf(quantity.args.map((arg) => this.quantity(arg)));
      if (quantity.name !== 'x_newest') return () => finite(apply(values(), NO_TIMES));
      const times = listOf(quantity.args.map((arg) => this.newestTime(arg)));
      return () => finite(apply(values(), times()));
    }
    if (quantity.kind === 'truth') {
      const isTrue = this.condition(quantity.condition);
      return () => (isTrue() ? 1 : 0);
    }
    if (quantity.kind !== 'arithmetic') {
      const cell = this.leaf(quantity);
      return () => cell.value;
    }
    const [left, right] = [this.quantity(quantity.left), this.quantity(quantity.right)];
    switch (quantity.operator) {
      case '+':
        return () => finite(left() + right());
      case '-':
        return () => finite(left() - right());
      case '*':
        return () => finite(left() * right());
      case '/':
        return () => {
          // A divisor that equals zero within the tolerance is zero with rounding noise.
          const divisor = right();
          return COMPARISONS['=='](divisor, 0) ? NULL : finite(left() / divisor);
        };
    }
  }

  condition(condition: Condition): () => boolean {
    switch (condition.kind) {
      case 'compare': {
        const compare = COMPARISONS[condition.operator];
        const [leftCell, rightCell] = [this.cellOf(condition.left), this.cellOf(condition.right)];
        if (leftCell && rightCell) return () => compare(leftCell.value, rightCell.value);
        const [left, right] = [this.quantity(condition.left), this.quantity(condition.right)];
        return () => compare(left(), right());
      }
      case 'rule': {
        const cell = defined(this.rules.get(condition.name), condition.name);
        return () => cell.value;
      }
      case 'state':
        return () => this.state === condition.name;
      case 'not': {
        const operand = this.condition(condition.operand);
        return () => !operand();
      }
      default: {
        const [left, right] = [this.condition(condition.left), this.condition(condition.right)];
        return condition.kind === 'and' ? () => left() && right() : () => left() || right();
      }
    }
  }

  private newestTime(quantity: Quantity): () => number {
    const cells = dependenciesOf(this.scenario, quantity).operands.map(({ text }) => {
      const cell = this.readingTimes.get(text) ?? { value: -Infinity };
      this.readingTimes.set(text, cell);
      return cell;
    });
    return () => cells.reduce((newestMs, { value }) => Math.max(newestMs, value), -Infinity);
  }

  private interleave(formulas: ReadonlyMap<string, Formula<number>>): (() => void)[] | undefined {
    const { trends, rules } = this.scenario;
    if (!trends.some(({ quantity }) => referencesIn(quantity).some(({ kind }) => kind === 'rule')))
      return undefined;
    return inDependencyOrder(trends, rules, () => {}).flatMap((definition) => {
      const formula: Formula<number | boolean> | undefined = (
        isTrend(definition) ? formulas : this.rules
      ).get(definition.name);
      if (!formula) return [];
      return () => {
        formula.value = formula.compute();
      };
    });
  }

  private computeFormulas(): void {
    if (this.interleaved) {
      for (const compute of this.interleaved) compute();
      return;
    }
    for (const trend of this.trendList) trend.value = trend.compute();
    for (const rule of this.ruleList) rule.value = rule.compute();
  }

  /** For a quantity that needs no computing. To read a cell is quicker than to call a function. */
  private cellOf(quantity: Quantity): Cell<number> | undefined {
    return isLeaf(quantity) ? this.leaf(quantity) : undefined;
  }

  private leaf(quantity: Leaf): Cell<number> {
    if (quantity.kind === 'number') return { value: quantity.value };
    if (quantity.kind === 'operand') return this.operand(quantity.text);
    if (quantity.kind === 'fact') return this.fact(quantity.text);
    return defined(this.trends.get(quantity.name), quantity.name);
  }
}

/** Computes several numbers into one list, which the next call fills again. */
function listOf(computes: readonly (() => number)[]): () => readonly number[] {
  const list = computes.map(() => NULL);
  return () => {
    let index = 0;
    for (const compute of computes) list[index++] = compute();
    return list;
  };
}

function finite(value: number): number {
  return Number.isFinite(value) ? value : NULL;
}

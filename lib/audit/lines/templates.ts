// The fixed text of the audit lines that nearly every record causes.

import type { Scenario } from '../../domain/scenario.ts';
import { type OutputReader, outputReadersOf, stampOf } from '../../psdl/evaluate/evaluation.ts';
import type { Cell, Frame } from '../../psdl/evaluate/frame.ts';
import { phrase } from './text-buffer.ts';

export function membersOf(fields: object): string {
  return JSON.stringify(fields).slice(1, -1);
}

const TRENDS = ',"trends":{';
const CATEGORIES = ['decision', 'features', 'evidence'] as const;

/** A double holds this many bits exactly. */
const MAX_REMEMBERED_RULES = 53;
const MAX_LOGIC_TEXTS = 512;

const keyOf = (name: string, index: number) => `${index > 0 ? ',' : ''}${JSON.stringify(name)}:`;

/** The text of one scenario's evaluations, around the values of its outputs and its trends. */
export class EvaluationTemplate {
  /** The scenario's name, version and hash. */
  readonly stamp: Uint8Array;
  readonly outputs: OutputReader[] = [];
  readonly beforeOutputs: Uint8Array[] = [];
  readonly afterOutputs: Uint8Array;
  readonly trends: Cell<number>[];
  readonly beforeTrends: Uint8Array[];
  readonly afterTrends: Uint8Array;
  /** Of all but the values and the text from `logic`. */
  readonly sizeBytes: number;
  private readonly rules: Cell<boolean>[];
  /** By the rules' values as bits. Most patients have one of a few. */
  private readonly logicTexts = new Map<number, Uint8Array>();

  constructor(
    scenario: Scenario,
    private readonly frame: Frame,
  ) {
    this.stamp = phrase(`,${membersOf(stampOf(scenario))}`);
    this.trends = [...frame.trends.values()];
    this.beforeTrends = [...frame.trends.keys()].map((name, index) =>
      phrase((index === 0 ? TRENDS : '') + keyOf(name, index)),
    );
    this.afterTrends = phrase(`${this.trends.length === 0 ? TRENDS : ''}}`);
    this.rules = [...frame.rules.values()];
    let fixed = '';
    for (const [position, category] of CATEGORIES.entries()) {
      fixed += `${position === 0 ? ',"outputs":{' : '}'}${keyOf(category, position)}{`;
      const own = outputReadersOf(scenario, frame).filter((output) => output.category === category);
      for (const [index, output] of own.entries()) {
        this.outputs.push(output);
        this.beforeOutputs.push(phrase(fixed + keyOf(output.name, index)));
        fixed = '';
      }
    }
    this.afterOutputs = phrase(`${fixed}}}`);
    this.sizeBytes = [this.stamp, ...this.beforeTrends, ...this.beforeOutputs].reduce(
      (sum, { length }) => sum + length,
      0,
    );
  }

  /** The member that holds the rules, as the frame has them now. */
  logic(): Uint8Array {
    const { rules, logicTexts } = this;
    let bits = 0;
    for (const { value } of rules) bits = 2 * bits + (value ? 1 : 0);
    const known = logicTexts.get(bits);
    if (known) return known;
    const members = [...this.frame.rules].map(([name, { value }], index) => keyOf(name, index) + value);
    const text = phrase(`,"logic":{${members.join('')}}`);
    if (logicTexts.size === MAX_LOGIC_TEXTS) logicTexts.clear();
    if (rules.length <= MAX_REMEMBERED_RULES) logicTexts.set(bits, text);
    return text;
  }
}

const evaluationTemplates = new WeakMap<Frame, EvaluationTemplate>();

export function evaluationTemplateOf(scenario: Scenario, frame: Frame): EvaluationTemplate {
  const known = evaluationTemplates.get(frame);
  if (known) return known;
  const template = new EvaluationTemplate(scenario, frame);
  evaluationTemplates.set(frame, template);
  return template;
}

export interface Units {
  signal: (series: string) => { unit?: string | null } | undefined;
}

/**
 * The text around a reading's value. Readings go in pairs: the first ends with its time and patient, and the second starts with
 * its own, so that gzip repeats the two in one stretch.
 */
export interface ReadingTemplate {
  startOfFirst: Uint8Array;
  endOfSecond: Uint8Array;
}

export class ReadingTemplates {
  private readonly bySeries = new Map<string, ReadingTemplate>();

  constructor(private readonly units: Units) {}

  of(series: string): ReadingTemplate {
    const known = this.bySeries.get(series);
    if (known) return known;
    const signal = membersOf({ signal_type: series, unit: this.units.signal(series)?.unit ?? undefined });
    const template = { startOfFirst: phrase(`{${signal},"value":`), endOfSecond: phrase(`,${signal}}`) };
    this.bySeries.set(series, template);
    return template;
  }
}

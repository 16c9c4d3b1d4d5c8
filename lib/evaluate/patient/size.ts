import type { Layout } from '../../engine/layout.ts';
import type { PatientState } from './patient-state.ts';

/** What V8 takes for each thing, as measured in the tests. Arrays have room to grow, which is included. */
const BYTES = {
  item: 1500,
  log: 400,
  chunk: 250,
  /** For each character of the document, which is held as objects twice: committed and live. */
  document: 4,
  patient: 3000,
  scenario: 1800,
  operand: 300,
  series: 800,
  reading: 20,
  tag: 65,
  resultId: 200,
  summary: 3000,
  summarized: 5,
  ranked: 10,
};

const SUMMARIZED = new Set(['slope', 'std', 'sma', 'min', 'max']);

/** The memory that a patient takes in an environment's cache. */
export function estimatedBytes(layout: Layout, state: PatientState): number {
  let total = BYTES.item + JSON.stringify(state.stored.document).length * BYTES.document;
  for (const { chunks, tail } of state.snapshot?.logs.values() ?? [])
    total += BYTES.log + chunks.reduce((sum, { bytes }) => sum + BYTES.chunk + bytes.length, tail.length);
  return total + engineBytes(layout, state);
}

function engineBytes({ scenarios }: Layout, { patient }: PatientState): number {
  const { history } = patient;
  let total = BYTES.patient;
  for (const { length, taggedCount, resultCount } of history.allSeries)
    total += BYTES.series + length * BYTES.reading + taggedCount * BYTES.tag + resultCount * BYTES.resultId;
  for (const { windows } of scenarios) {
    total += BYTES.scenario;
    for (const { feed, windowMs, operands, shared } of windows) {
      if (shared) continue;
      total += operands.length * BYTES.operand;
      const series = history.findSeries(feed.series);
      if (windowMs === 0 || !series || series.length === 0) continue;
      const count = series.length - series.seek(series.timeAt(series.length - 1) - windowMs, 0);
      if (operands.some(({ operand }) => SUMMARIZED.has(operand.operator)))
        total += BYTES.summary + count * BYTES.summarized;
      if (operands.some(({ operand }) => operand.operator === 'percentile')) total += count * BYTES.ranked;
    }
  }
  return total;
}

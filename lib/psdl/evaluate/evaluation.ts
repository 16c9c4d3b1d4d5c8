import { presented } from '../../domain/compare.ts';
import { deriveId } from '../../domain/hash.ts';
import { type AttributeLookup, unknownAttributes } from '../../domain/population.ts';
import { closingWindow } from '../../domain/program.ts';
import type { Evaluation, OutputValue, OutputValues, WindowResult } from '../../domain/results.ts';
import type { OutputSource, Scenario } from '../../domain/scenario.ts';
import { isoTime } from '../../primitives/duration.ts';
import { rememberLast } from '../../primitives/remember-last.ts';
import type { Frame } from './frame.ts';

export function stampOf(scenario: Pick<Scenario, 'name' | 'version' | 'hash'>) {
  return { scenario: scenario.name, scenario_version: scenario.version, scenario_hash: scenario.hash };
}

/** `exclusion` says why the patient was not evaluated, if so. */
export function evaluationOf(
  scenario: Scenario,
  frame: Frame,
  patientId: string,
  attribute: AttributeLookup,
  exclusion: string | null,
): Evaluation {
  const evaluation: Evaluation = {
    patient_id: patientId,
    timestamp: isoTime(frame.timeMs),
    ...stampOf(scenario),
    trends: {},
    logic: {},
  };
  if (exclusion !== null) return { ...evaluation, population: { included: false, reason: exclusion } };
  for (const [name, { value }] of frame.trends) evaluation.trends[name] = presented(value);
  for (const [name, { value }] of frame.rules) evaluation.logic[name] = value;
  const { population, machine, outputs } = scenario;
  if (population.length > 0) {
    const unknown = unknownAttributes(population, attribute);
    evaluation.population =
      unknown.length > 0 ? { included: true, unknown_attributes: unknown } : { included: true };
  }
  if (machine) evaluation.state = { current: frame.state, previous: frame.previousState };
  if (outputs.length > 0) evaluation.outputs = outputsOf(scenario, frame);
  return evaluation;
}

export function outputsOf(scenario: Scenario, frame: Frame): OutputValues {
  const values: OutputValues = { decision: {}, features: {}, evidence: {} };
  for (const { category, name, read } of outputReadersOf(scenario, frame)) values[category][name] = read();
  return values;
}

/** Reads one output at the frame's instant. */
export interface OutputReader {
  category: keyof OutputValues;
  name: string;
  read: () => OutputValue;
}

const outputReaders = new WeakMap<Frame, OutputReader[]>();

export function outputReadersOf(scenario: Scenario, frame: Frame): OutputReader[] {
  const known = outputReaders.get(frame);
  if (known) return known;
  const readers = scenario.outputs.map(({ category, name, source }) => ({
    category,
    name,
    read: readerOf(source, scenario, frame),
  }));
  outputReaders.set(frame, readers);
  return readers;
}

function readerOf(source: OutputSource, scenario: Scenario, frame: Frame): () => OutputValue {
  switch (source.kind) {
    case 'none':
      return () => null;
    case 'condition':
      return frame.condition(source.condition);
    case 'quantity': {
      const value = frame.quantity(source.quantity);
      return () => presented(source.isWhole ? Math.round(value()) : value());
    }
    case 'state':
      return () => (source.which === 'current' ? frame.state : frame.previousState);
    case 'function': {
      if (source.name === 'rules_fired')
        return () => [...frame.rules].filter(([, { value }]) => value).map(([name]) => name);
      if (source.name === 'evaluation_time' || source.name === 'index_time')
        return () => isoTime(frame.timeMs);
      const window = closingWindow(scenario);
      return window
        ? edgeReader(frame, window.slideMs, source.name === 'x_window_end' ? 0 : window.windowMs)
        : () => null;
    }
  }
}

/** The time `beforeMs` before the last slide ended. Most instants share it, so its text is kept. */
function edgeReader(frame: Frame, slideMs: number, beforeMs: number): () => string {
  const textOf = rememberLast((endMs: number) => isoTime(endMs - beforeMs));
  return () => textOf(Math.floor(frame.timeMs / slideMs) * slideMs);
}

export function windowIdOf(patientId: string, scenarioName: string, endMs: number): string {
  return deriveId(patientId, scenarioName, endMs);
}

/** Null outputs retract the window's earlier result. */
export function windowResultOf(
  scenario: Scenario,
  patientId: string,
  endMs: number,
  revision: number,
  outputs: OutputValues | null,
): WindowResult {
  return {
    id: windowIdOf(patientId, scenario.name, endMs),
    revision,
    status: outputs ? 'closed' : 'retracted',
    patient_id: patientId,
    ...stampOf(scenario),
    window_start: isoTime(endMs - (closingWindow(scenario)?.windowMs ?? 0)),
    window_end: isoTime(endMs),
    ...(outputs ?? { decision: {}, features: {}, evidence: {} }),
  };
}

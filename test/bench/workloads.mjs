import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { stringify } from 'yaml';

export const CACHE = resolve('.cache/bench');
mkdirSync(CACHE, { recursive: true });

export const START_MS = Date.UTC(2025, 0, 1);
export const SIGNALS = { HR: 'heart_rate', SBP: 'systolic_blood_pressure', SpO2: 'oxygen_saturation' };

/** The same for the same arguments, and evenly spread over 0 to 1. */
export function noise(...parts) {
  let state = 0x811c9dc5;
  for (const part of parts)
    state = Math.imul(Math.imul(state ^ part, 0x9e3779b1) ^ (state >>> 15), 0x85ebca6b);
  return ((state ^ (state >>> 13)) >>> 0) / 2 ** 32;
}

/** Noisy whole numbers. Every fifth patient deteriorates for half an hour in each three. */
export function vitalsOf(bed, second) {
  const phase = (second + bed * 397) % 10_800;
  const severity = bed % 5 === 0 ? Math.max(0, Math.min(1, (phase - 5400) / 120, (7200 - phase) / 120)) : 0;
  const value = (usual, sway, change, salt) =>
    Math.round(
      usual + sway * (Math.sin(second / 300 + bed) + noise(bed, second, salt) - 0.5) + change * severity,
    );
  return { HR: value(78, 3, 45, 1), SBP: value(120, 3, -35, 2), SpO2: value(97, 1, -9, 3) };
}

/** All that the shipped pipeline.yaml uses. */
export function fiveVitalsOf(bed, second) {
  const vitals = vitalsOf(bed, second);
  const RR = Math.round(15 + 3 * noise(bed, second, 4));
  return { ...vitals, RR, MAP: Math.round(0.75 * vitals.SBP + 2 * noise(bed, second, 5)) };
}

/** How far a bed's usual value may lie below and above that of the others. */
const SPREADS = { HR: [-15, 25], SBP: [-15, 30], SpO2: [-2, 2], RR: [-3, 5], MAP: [-15, 15] };

/** A less even ward. Each bed has its own usual vitals and its own clock, and its records arrive up to 30 ms sooner than usual. */
export const VARIED_WARD = {
  vitalsOf(bed, second) {
    const vitals = fiveVitalsOf(bed, second);
    for (const [index, [signal, [least, most]]] of Object.entries(SPREADS).entries())
      vitals[signal] += Math.round(least + (most - least) * noise(bed, 71 + index));
    return vitals;
  },
  earlyMsOf: (bed) => Math.floor(1000 * noise(bed, 55)),
  jitterMsOf: (bed, second) => Math.floor(30 * noise(bed, second, 56)),
};

export const FIELDS = { ...SIGNALS, RR: 'respiratory_rate', MAP: 'mean_arterial_pressure' };

/** One record with all of a bed's vitals. */
export function setAt(bed, second, valuesOf = vitalsOf, startMs = START_MS) {
  const set = { patient_id: `bed-${bed}`, timestamp: new Date(startMs + second * 1000).toISOString() };
  for (const [signal, value] of Object.entries(valuesOf(bed, second))) set[FIELDS[signal]] = value;
  return set;
}

/** A line for each set, in time order. */
export function setsFile({ beds, hours }) {
  const file = join(CACHE, `sets-${beds}-${hours}.ndjson`);
  if (!existsSync(file)) {
    const descriptor = openSync(`${file}.partial`, 'w');
    for (let second = 0; second < hours * 3600; second++) {
      const lines = Array.from({ length: beds }, (_, bed) => `${JSON.stringify(setAt(bed, second))}\n`);
      writeSync(descriptor, lines.join(''));
    }
    closeSync(descriptor);
    renameSync(`${file}.partial`, file);
  }
  return { file, readings: beds * hours * 3600 * 3 };
}

/** A line for each reading, in time order, unless `lateShare` of them come up to a minute late. */
export function wardFile({ beds, hours, lateShare = 0 }) {
  const file = join(CACHE, `ward-${beds}-${hours}-${lateShare}.ndjson`);
  const readings = beds * hours * 3600 * 3;
  if (existsSync(file)) return { file, readings };
  const descriptor = openSync(`${file}.partial`, 'w');
  const due = new Map();
  for (let second = 0; second < hours * 3600 + 60; second++) {
    const timestamp = new Date(START_MS + second * 1000).toISOString();
    for (let bed = 0; bed < beds && second < hours * 3600; bed++) {
      Object.entries(vitalsOf(bed, second)).forEach(([signal, value], index) => {
        const delay =
          noise(bed, second, 10 + index) < lateShare ? 1 + Math.floor(noise(bed, second, 20) * 59) : 0;
        const line = JSON.stringify({
          patient_id: `bed-${bed}`,
          timestamp,
          signal_type: SIGNALS[signal],
          value,
        });
        due.set(second + delay, `${due.get(second + delay) ?? ''}${line}\n`);
      });
    }
    writeSync(descriptor, due.get(second) ?? '');
    due.delete(second);
  }
  closeSync(descriptor);
  renameSync(`${file}.partial`, file);
  return { file, readings };
}

/** The trends of the streaming proposal's deterioration scenario, with windows `times` as long. */
export const deteriorationTrends = (times = 1) => ({
  hr_change: `delta(HR, ${60 * times}m)`,
  sbp_change: `delta(SBP, ${30 * times}m)`,
  hr_slope: `slope(HR, ${120 * times}m)`,
  spo2: 'last(SpO2)',
});

const LOGIC = {
  hr_rising: 'hr_change > 20',
  bp_dropping: 'sbp_change < -15',
  hypoxia: 'spo2 < 92',
  // Five an hour.
  hr_climbing: 'hr_slope > 0.001388888',
  early_warning: 'hr_rising OR bp_dropping',
  deterioration: '(hr_rising AND bp_dropping) OR (hypoxia AND hr_climbing)',
  critical: 'hr_rising AND bp_dropping AND hypoxia',
};
const SEVERITIES = { early_warning: 'medium', deterioration: 'high', critical: 'critical' };
export const RULES = Object.keys(SEVERITIES);

export function scenarioFile(name, trends = deteriorationTrends()) {
  const each = (entries, define) =>
    Object.fromEntries(Object.entries(entries).map(([key, text]) => [key, define(text, key)]));
  const file = join(CACHE, `${name}.yaml`);
  const scenario = {
    psdl_version: '0.5',
    scenario: { name: 'Deterioration', version: '1.0.0' },
    audit: { intent: 'Measure the speed', rationale: 'It has to be fast', provenance: 'Benchmark' },
    signals: each(SIGNALS, (ref) => ({ ref })),
    trends: each(trends, (expr) => ({ expr })),
    logic: each(LOGIC, (when, rule) => ({ when, severity: SEVERITIES[rule] })),
  };
  writeFileSync(file, stringify(scenario));
  return file;
}

/** The 400 real stays and the scenario with every operator. Null where the public data is absent. */
export function stays() {
  const folder = resolve('../shared/cases/icu-400');
  if (!existsSync(folder)) return null;
  const file = join(CACHE, 'stays.ndjson');
  const text = gunzipSync(readFileSync(join(folder, 'events.ndjson.gz')));
  writeFileSync(file, text);
  return {
    file,
    scenario: join(folder, 'scenario.yaml'),
    readings: text.toString().trim().split('\n').length,
  };
}

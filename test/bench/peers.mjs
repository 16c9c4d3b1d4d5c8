import { deepStrictEqual, ok } from 'node:assert';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { evaluate, loadRules } from '../../dist/lib/index.js';
import { here, inTurn, reportOf, run } from './measure.mjs';
import { WARD } from './replay.mjs';
import { CACHE, RULES, START_MS, scenarioFile, setsFile, stays, wardFile } from './workloads.mjs';

const linesOf = ({ file }) => readFileSync(file, 'utf8').trim().split('\n');

/** Our own evaluations of the same input, to hold a peer's results against. */
function eachEvaluation(scenario, data, onEvaluation, until) {
  evaluate(loadRules(scenario), linesOf(data), { onEvaluation, until });
}

export function benchPsdlLang(report) {
  const folder = join(CACHE, 'psdl');
  if (!existsSync(folder)) run('python3', ['-m', 'venv', folder]);
  run(join(folder, 'bin/pip'), ['install', '--quiet', 'psdl-lang==0.5.1', 'typing-extensions', 'lark']);
  const perSecond = { ...wardFile({ beds: 2, hours: 3 }), scenario: scenarioFile('deterioration') };
  for (const [key, name, data, atLeast, rounds] of [
    ['hourly', 'hourly', stays(), 50, 7],
    ['perSecond', 'at 1 Hz', perSecond, 500, 1],
  ]) {
    if (!data) continue;
    let theirSums = {};
    const { theirs, ours } = inTurn(
      {
        theirs: () => {
          const result = reportOf(
            join(folder, 'bin/python'),
            here('peers/psdl_lang.py'),
            data.scenario,
            data.file,
          );
          theirSums = result.sums;
          return result.perSecond;
        },
        ours: () => reportOf(process.execPath, here('engine.mjs'), data.scenario, data.file).perSecond,
      },
      rounds,
    );
    const read = new Set(
      linesOf(data)
        .map((line) => JSON.parse(line))
        .map(({ patient_id, timestamp }) => patient_id + timestamp),
    );
    const sums = {};
    eachEvaluation(data.scenario, data, ({ patient_id, timestamp, trends }) => {
      if (read.has(patient_id + timestamp))
        for (const name in trends) sums[name] = (sums[name] ?? 0) + Math.abs(trends[name]);
    });
    const differing = Object.keys(sums).filter(
      (name) => !(Math.abs(sums[name] - theirSums[name]) <= 1e-6 * sums[name]),
    );
    ok(Object.keys(sums).length > 0, 'No trend was compared');
    deepStrictEqual(differing, [], `psdl-lang computes something else: ${differing}`);
    report(`${key}Engine`, `The engine ${name}, readings a CPU-second`, ours);
    report(`${key}PsdlLang`, `psdl-lang ${name}, readings a CPU-second`, theirs);
    report(`${key}ToPsdlLang`, `The engine against psdl-lang, ${name}`, ours / theirs, {
      atLeast,
    });
  }
}

const SLIDING = {
  hr_change: 'delta(HR, 1h, 1m)',
  sbp_change: 'delta(SBP, 30m, 1m)',
  hr_slope: 'slope(HR, 2h, 5m)',
  // The last value of the minute before.
  spo2: 'first(SpO2, 1m, 1m) + delta(SpO2, 1m, 1m)',
};

/** Fetches Flink and compiles the jobs. Returns their class path. */
function buildFlinkJobs() {
  const [classes, listing] = [join(CACHE, 'flink'), join(CACHE, 'flink-jars')];
  const folder = here('peers/flink');
  run('mvn', [
    '--quiet',
    '--file',
    join(folder, 'pom.xml'),
    'dependency:build-classpath',
    `-Dmdep.outputFile=${listing}`,
  ]);
  const path = [classes, readFileSync(listing, 'utf8')].join(delimiter);
  const sources = readdirSync(folder).filter((name) => name.endsWith('.java'));
  run('javac', ['-cp', path, '-d', classes, ...sources.map((name) => join(folder, name))]);
  return path;
}

/** Readings a CPU-second on the job's second run. It fails unless the engine finds each rule true as often. */
function flinkRate(path, job, { warmUp, data, scenario, stepMs = 1000, until }) {
  const flags = ['-Xms4g', '-Xmx4g', '-XX:+UseSerialGC', '-cp', path];
  const { seconds, counts } = reportOf('java', ...flags, 'Peer', job, warmUp.file, data.file);
  const ours = RULES.map(() => 0);
  const count = ({ timestamp, logic }) => {
    if (Date.parse(timestamp) % stepMs !== 0) return;
    for (const [index, rule] of RULES.entries()) ours[index] += Number(logic[rule]);
  };
  eachEvaluation(scenario, data, count, until);
  ok(
    ours.every((times) => times > 0),
    'A rule never held, so it was not compared',
  );
  deepStrictEqual(counts, ours, `Flink's ${job} job computes something else`);
  return data.readings / seconds;
}

export function benchFlink(report, options) {
  const path = buildFlinkJobs();
  const ward = { ...WARD, beds: options.sized(WARD.beds) };
  // It is so fast that it needs more beds, to run long enough for several checkpoints.
  const data = setsFile({ ...ward, beds: 2 * ward.beds });
  const keyed = flinkRate(path, 'keyed', { warmUp: data, data, scenario: scenarioFile('deterioration') });
  report('flinkKeyed', 'Flink, a keyed process function, readings a CPU-second', keyed);
  // A reading goes to every window that it falls in, full or not, so a short run of many beds costs what a long one does.
  for (const [key, size] of [
    ['flinkSlidingShard', { beds: options.sized(1000), hours: 0.2 }],
    ['flinkSliding', ward],
  ]) {
    const rate = flinkRate(path, 'sliding', {
      warmUp: setsFile({ ...ward, beds: Math.ceil(ward.beds / 2) }),
      data: setsFile(size),
      scenario: scenarioFile('sliding', SLIDING),
      stepMs: 60_000,
      until: new Date(START_MS + size.hours * 3_600_000),
    });
    report(key, `Flink, sliding windows, ${size.beds} beds: readings a CPU-second`, rate);
  }
}

/** It is far slower than the other jobs, so it gets a tenth of the beds. */
export function benchFlinkSql(report) {
  const rate = flinkRate(buildFlinkJobs(), 'over', {
    warmUp: wardFile({ beds: 2, hours: 3 }),
    data: wardFile({ ...WARD, beds: 5 }),
    scenario: scenarioFile('deterioration'),
  });
  report('flinkOver', 'Flink SQL, OVER windows, readings a CPU-second', rate);
}

/** The ratios of those rates that this one run has measured. */
export function compareWithFlink(report, rates) {
  for (const [key, name, atLeast] of [
    ['deployed', 'Full batches in one environment', 1],
    ['deployedShared', 'Full batches in several environments', 0.5],
    ['live', 'A batch a second in one environment'],
    ['liveShared', 'A batch a second in several environments'],
    ['replay', 'replay', 2],
  ]) {
    if (!rates[key] || !rates.flinkSliding) continue;
    report(`${key}ToSliding`, `${name}, against Flink's sliding job`, rates[key] / rates.flinkSliding, {
      atLeast,
    });
    if (key !== 'replay')
      report(
        `${key}ToSlidingShard`,
        '  against that job on the same beds',
        rates[key] / rates.flinkSlidingShard,
      );
    report(`${key}ToKeyed`, "  against Flink's keyed job", rates[key] / rates.flinkKeyed);
  }
}

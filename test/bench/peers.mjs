import { deepStrictEqual, ok } from 'node:assert';
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { evaluate, loadRules } from '../../dist/lib/index.js';
import { here, inTurn, reportOf, run } from './measure.mjs';
import { replaySeconds, WARD } from './replay.mjs';
import { CACHE, RULES, START_MS, scenarioFile, stays, wardFile } from './workloads.mjs';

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

export function benchFlink(report) {
  const [classes, listing] = [join(CACHE, 'flink'), join(CACHE, 'flink-jars')];
  run('mvn', [
    '--quiet',
    '--file',
    here('peers/flink/pom.xml'),
    'dependency:build-classpath',
    `-Dmdep.outputFile=${listing}`,
  ]);
  const path = [classes, readFileSync(listing, 'utf8')].join(delimiter);
  run('javac', [
    '-cp',
    path,
    '-d',
    classes,
    ...['Peer', 'SlidingJob', 'OverJob'].map((name) => here(`peers/flink/${name}.java`)),
  ]);
  const scenario = scenarioFile('deterioration');
  const rateOf = (job, warmUp, size, equivalent, stepMs) => {
    const data = wardFile(size);
    const { seconds, counts } = reportOf(
      'java',
      '-Xms4g',
      '-Xmx4g',
      '-XX:+UseSerialGC',
      '-cp',
      path,
      'Peer',
      job,
      wardFile(warmUp).file,
      data.file,
    );
    const ours = RULES.map(() => 0);
    const count = ({ timestamp, logic }) => {
      if (Date.parse(timestamp) % stepMs !== 0) return;
      for (const [index, rule] of RULES.entries()) ours[index] += Number(logic[rule]);
    };
    eachEvaluation(
      equivalent,
      data,
      count,
      stepMs > 1000 ? new Date(START_MS + size.hours * 3_600_000) : undefined,
    );
    deepStrictEqual(counts, ours, `Flink's ${job} job computes something else`);
    return data.readings / seconds;
  };
  const sliding = rateOf('sliding', WARD, WARD, scenarioFile('sliding', SLIDING), 60_000);
  // Far slower, so it gets a tenth of the beds.
  const over = rateOf('over', { beds: 2, hours: 3 }, { ...WARD, beds: 5 }, scenario, 1000);
  const ward = wardFile(WARD);
  const ours = ward.readings / inTurn({ seconds: () => replaySeconds(scenario, ward) }, 3).seconds;
  report('flinkSliding', 'Flink, sliding windows, readings a CPU-second', sliding);
  report('flinkOver', 'Flink SQL, OVER windows, readings a CPU-second', over);
  report('toFlink', 'replay against the faster Flink job', ours / Math.max(sliding, over), { atLeast: 2 });
}

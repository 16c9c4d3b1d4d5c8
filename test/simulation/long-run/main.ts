import { RANDOM_RULES } from '../random-rules.ts';
import { WARD_MORNING } from '../ward/morning.ts';
import { Trial } from './trial.ts';

const WORKLOADS = { rules: RANDOM_RULES, ward: WARD_MORNING };
const PROGRESS_SEEDS = 500;

/** A seed that never comes to rest takes a hundred times as long as one that passes, so a run stops at this many. */
const MOST_FAILURES = 10;

/** Fewer seeds than this may miss a rare situation by chance. */
const COVERING_SEEDS = 100;

const [name, ...numbers] = process.argv.slice(2);
if (!Object.hasOwn(WORKLOADS, name) || !/^\d+ [1-9]\d*$/.test(numbers.join(' '))) {
  console.error(
    `Give a workload (${Object.keys(WORKLOADS).join(' or ')}), the first seed and the number of seeds.`,
  );
  process.exit(2);
}
const [firstSeed, count] = numbers.map(Number);
const trial = new Trial(WORKLOADS[name]);

function printProgress(done) {
  const { user, system } = process.cpuUsage();
  const cpuSeconds = Math.round((user + system) / 1e6);
  console.log(
    `Seeds ${firstSeed} to ${firstSeed + done - 1} of ${name}: ${trial.failures.length} failed, in ${cpuSeconds} CPU-seconds.`,
  );
}

for (let done = 0; done < count; done++) {
  if (done > 0 && done % PROGRESS_SEEDS === 0) printProgress(done);
  const failure = await trial.run(firstSeed + done);
  if (failure) console.log(JSON.stringify(failure));
  if (trial.failures.length < MOST_FAILURES) continue;
  printProgress(done + 1);
  process.exit(1);
}
for (const [what, total] of [...trial.totals].sort(([a], [b]) => a.localeCompare(b)))
  console.log(`${String(total).padStart(10)}  ${what}`);
const uncovered = count >= COVERING_SEEDS ? trial.uncovered : [];
if (uncovered.length > 0) console.log(`No seed covered these: ${uncovered.join(', ')}.`);
printProgress(count);
process.exitCode = trial.failures.length + uncovered.length > 0 ? 1 : 0;

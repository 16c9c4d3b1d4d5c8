import { FUNCTIONS } from '../../../dist/lib/aws/functions.js';
import { BundleEnvironment } from '../rig/bundle.mjs';
import { warmWard } from '../rig/warm-ward.mjs';
import { serve } from '../rig/wire.mjs';
import { EACH_SECOND, FULL } from './throughput.mjs';

/** Each cycle is followed by some large batches, which take the most memory. */
const CATCH_UP_SECONDS = 60;

/** One environment's memory after each of several cycles of snapshots. Its windows are full from the start. */
async function memoryAfter(cycles, beds, options) {
  const { plan, cloud, shard } = await warmWard(beds, options);
  const server = await serve(cloud);
  const environment = new BundleEnvironment(plan, cloud, server.endpoint);
  const samples = [];
  for (let cycle = 0; cycle < cycles; cycle++) {
    await shard.run(options.cycle, [environment], EACH_SECOND);
    await shard.run(CATCH_UP_SECONDS, [environment], FULL);
    samples.push(await environment.memory());
  }
  await environment.stop();
  server.close();
  return samples;
}

export async function benchMemory(report, options) {
  const { memoryMb } = FUNCTIONS.evaluate;
  const beds = options.sized(100);
  const samples = await memoryAfter(5, beds, options);
  const [first, last] = [samples[0], samples.at(-1)];
  const minutes = Math.round(((samples.length - 1) * (options.cycle + CATCH_UP_SECONDS)) / 60);
  report('memoryLive', `Live memory with ${beds} beds, after a cycle, MB`, first.liveMb);
  report('memoryGrowth', `  ${minutes} minutes later, times that`, last.liveMb / first.liveMb, {
    atMost: 1.1,
  });
  report('memoryPeak', '  peak resident memory, MB', last.peakMb, { atMost: memoryMb });

  const [larger] = await memoryAfter(1, 10 * beds, options);
  report('memoryLiveLarger', `Live memory with ${10 * beds} beds, after a cycle, MB`, larger.liveMb);
  report('memoryPeakLarger', '  peak resident memory, MB', larger.peakMb, { atMost: memoryMb });
  const perBedMb = (larger.peakMb - first.peakMb) / (9 * beds);
  report(
    'memoryPerBed',
    '  live memory for each added bed, KB',
    ((larger.liveMb - first.liveMb) / (9 * beds)) * 1024,
  );
  report(
    'bedsInMemory',
    `  beds at which the peak would reach ${memoryMb} MB, by a straight line`,
    beds + (memoryMb - first.peakMb) / perBedMb,
  );
}

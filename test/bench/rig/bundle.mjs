import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { FUNCTIONS, stageFunction } from '../../../dist/lib/aws/functions.js';
import { here, pinned } from '../measure.mjs';
import { VARIABLES } from './cloud.mjs';
import { lambdaNode } from './lambda-node.mjs';

const METRICS_WAIT_MS = 30_000;

/** One environment of the deployed `evaluate` bundle, with its real SDK clients, in a process of its own. */
export class BundleEnvironment {
  /** What the bundle's own metrics say that it has processed. */
  eventCount = 0;
  #failure;

  constructor(plan, cloud, endpoint) {
    this.cloud = cloud;
    this.folder = stageFunction('evaluate', plan);
    // Lambda gives a tenth of a function's memory to the two halves of the young generation.
    const youngMb = Math.floor(FUNCTIONS.evaluate.memoryMb / 10);
    const flags = [
      `--max-semi-space-size=${Math.floor(youngMb / 2)}`,
      `--max-old-space-size=${FUNCTIONS.evaluate.memoryMb - youngMb}`,
      '--expose-gc',
    ];
    const profiling = process.env.PROFILE?.split(' ') ?? [];
    const [command, ...args] = pinned(lambdaNode(), ...flags, ...profiling, here('rig/runtime.mjs'));
    const env = {
      ...VARIABLES,
      PATH: process.env.PATH,
      LAMBDA_TASK_ROOT: this.folder,
      POWERTOOLS_SERVICE_NAME: 'bench',
      AWS_ENDPOINT_URL: endpoint,
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: 'test',
      AWS_SECRET_ACCESS_KEY: 'test',
      AWS_EC2_METADATA_DISABLED: 'true',
      NODE_NO_WARNINGS: '1',
    };
    this.child = spawn(command, args, {
      env,
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
      serialization: 'advanced',
    });
    for (const input of [this.child.stdout, this.child.stderr])
      createInterface({ input }).on('line', (line) => this.#note(line));
  }

  /** It takes no simulated time, so that the batches are the same on any machine. */
  async invoke(event) {
    const file = join(this.folder, 'event.json');
    writeFileSync(file, JSON.stringify(event));
    this.cloud.usage.evaluate.invocations++;
    return { result: await this.#ask({ action: 'invoke', file, nowMs: this.cloud.nowMs }), durationMs: 0 };
  }

  /** Routine metrics wait for a later invocation, so this makes one with no records. */
  flushMetrics() {
    const file = join(this.folder, 'event.json');
    writeFileSync(file, JSON.stringify({ Records: [] }));
    return this.#ask({ action: 'invoke', file, nowMs: this.cloud.nowMs + METRICS_WAIT_MS });
  }

  /** Of the whole process, with its compiler and collector. */
  cpuSeconds() {
    return this.#ask({ action: 'cpuSeconds' });
  }

  memory() {
    return this.#ask({ action: 'memory' });
  }

  async stop() {
    const exit = once(this.child, 'exit');
    this.child.disconnect();
    await exit;
    rmSync(this.folder, { recursive: true });
    if (this.#failure) throw this.#failure;
  }

  #note(line) {
    if (line.startsWith('{"_aws"')) this.eventCount += JSON.parse(line)['psdl.events.processed'] ?? 0;
    else {
      console.error(line);
      this.#failure ??= new Error('The bundle logged a failure');
    }
  }

  #ask(message) {
    return new Promise((resolve, reject) => {
      const onExit = () => reject(new Error('The bundle ended without an answer'));
      this.child.once('exit', onExit).once('message', (answer) => {
        this.child.off('exit', onExit);
        if (this.#failure) reject(this.#failure);
        else resolve(answer);
      });
      this.child.send(message);
    });
  }
}

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { onTestFinished } from 'vitest';
import { jsonLines } from './shared.ts';

const BIN = resolve('dist/bin/psdl-alerts.js');

function launch(command, args, { input, ...options } = {}) {
  const child = spawn(command, args, { ...options, env: { ...process.env, ...options.env } });
  const run = { child, stdout: '', stderr: '', ended: once(child, 'close').then(([code]) => code) };
  child.stdout.setEncoding('utf8').on('data', (text) => {
    run.stdout += text;
  });
  child.stderr.setEncoding('utf8').on('data', (text) => {
    run.stderr += text;
  });
  if (input !== null) child.stdin.on('error', () => undefined).end(input);
  return run;
}

export async function run(command, args, options) {
  const running = launch(command, args, options);
  const code = await running.ended;
  const { stdout, stderr } = running;
  return {
    code,
    stdout,
    stderr,
    get lines() {
      return jsonLines(stdout);
    },
  };
}

export async function mustRun(command, args, options) {
  const result = await run(command, args, options);
  if (result.code !== 0)
    throw new Error(`${command} ${args.join(' ')} failed:\n${result.stdout}${result.stderr}`);
  return result;
}

/** Runs the built command to its end. */
export const cli = (args, options) => run(process.execPath, [BIN, ...args], options);

/** Starts a command that runs until it is stopped, at the latest when the test ends. */
export function start(command, args, options, context = { onTestFinished }) {
  const running = launch(command, args, options);
  context.onTestFinished(async () => {
    running.child.kill('SIGTERM');
    await running.ended;
  });
  return running;
}

export const startCli = (args, ...rest) => start(process.execPath, [BIN, ...args], ...rest);

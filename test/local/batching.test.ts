import { PutRecordsCommand } from '@aws-sdk/client-kinesis';
import { expect, it, onTestFinished } from 'vitest';
import { LocalFunction } from '../../lib/local/local-function.ts';
import { StreamPoller } from '../../lib/local/stream-poller.ts';
import { pipelineFor } from '../support/pipeline.ts';
import { planWith } from '../support/rules.ts';

const planFor = (stream) => planWith({ rule: 'last(HR) > 130', stream });

async function pollWith(batchWindowMs) {
  const { clients, resources, emulators } = await pipelineFor(planFor({}));
  const sizes = [];
  let reads = 0;
  clients.kinesis.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      if (args.input.ShardIterator && result.output.Records.length > 0) reads++;
      return result;
    },
    { step: 'initialize' },
  );
  const poller = new StreamPoller({
    client: clients.kinesis,
    stream: resources.stream,
    invoke: async ({ Records }) => {
      sizes.push(Records.length);
      return { batchItemFailures: [] };
    },
    batchWindowMs,
    puts: emulators.events,
    startMs: null,
    onError: (error) => sizes.push(error),
  });
  onTestFinished(() => poller.stop());
  const put = (length) => {
    const Records = Array.from({ length }, () => ({ PartitionKey: 'a', Data: Buffer.from('{}') }));
    return clients.kinesis.send(new PutRecordsCommand({ StreamName: resources.stream, Records }));
  };
  return { poller, put, sizes, reads: () => reads };
}

it('gathers records through the window, and invokes as soon as 5,000 fill the batch', async () => {
  const { poller, put, sizes, reads } = await pollWith(300_000);
  await put(1);
  poller.start();
  await expect.poll(reads).toBe(1);
  for (let count = 0; count < 9; count++) await put(500);
  await expect.poll(reads).toBeGreaterThan(1);
  expect(sizes).toEqual([]);
  await put(500);
  await expect.poll(() => sizes).toEqual([5000]);
});

it('invokes with what it has when the window ends', async () => {
  const { poller, put, sizes } = await pollWith(300);
  await put(3);
  poller.start();
  await expect.poll(() => sizes).toEqual([3]);
});

it('has no window unless one is set, and takes only those that Lambda accepts', () => {
  const windowOf = (batch_window) => planFor({ batch_window }).stream.batchWindowMs;
  expect([undefined, '0s', '1s', '5m'].map(windowOf)).toEqual([0, 0, 1000, 300_000]);
  for (const text of ['301s', '1.5s', '500ms']) expect(() => windowOf(text)).toThrow(/batch_window/);
});

it('gives an invocation to any of the environments that are kept warm', async () => {
  const lambda = new LocalFunction('deliver', planFor({}), {}, () => undefined);
  onTestFinished(() => lambda.stop());
  const served = new Set();
  // The bundle is left out: each environment answers at once.
  const environment = () => ({
    once(name, listener) {
      if (name === 'message') this.answer = listener;
      return this;
    },
    off() {},
    kill: () => false,
    send() {
      served.add(this);
      this.answer({});
    },
  });
  lambda.start = () => [...lambda.children.add(environment())].at(-1);
  lambda.keepWarm(3);
  for (let count = 0; count < 200; count++) await lambda.invoke({});
  expect(served.size).toBe(3);
});

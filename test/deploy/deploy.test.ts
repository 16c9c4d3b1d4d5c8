import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { listenOn } from '../../lib/local/listener.ts';
import { connect } from '../../lib/pipeline/services.ts';
import { linesIn, listenTo, putOn } from '../support/aws.ts';
import { cli, run } from '../support/cli.ts';
import { pythonWith } from '../support/python.ts';
import { folderWith, pipelineWith } from '../support/rules.ts';
import { secondsAgo, vitals } from '../support/stack.ts';

const STACK = `PsdlAlertsTest${Date.now().toString(36)}`;
const scratch = folderWith({});
let endpoint = process.env.GIVEN_ENDPOINT_URL;
let stopEmulator = async () => undefined;

async function freePort() {
  const server = createServer();
  const port = await listenOn(server, 0);
  await once(server.close(), 'close');
  return port;
}

beforeAll(async () => {
  if (endpoint) return;
  const port = await freePort();
  endpoint = `http://127.0.0.1:${port}`;
  const env = {
    ...process.env,
    AWS_ENDPOINT_URL: endpoint,
    BIND_HOST: '127.0.0.1',
    GATEWAY_PORT: String(port),
    TMPDIR: scratch(),
    // No second port and no containers: Lambdas run as processes of its own.
    IOT_MTLS_ENABLED: '0',
    SFTP_ENABLED: '0',
    DOCKER_HOST: `unix://${scratch('no-docker')}`,
  };
  const child = spawn(join(await pythonWith('ministack==1.5.33'), 'ministack'), {
    env,
    stdio: 'ignore',
    detached: true,
  });
  stopEmulator = async () => {
    process.kill(-child.pid, 'SIGKILL');
    await once(child, 'exit');
  };
  for (
    let tries = 0;
    !(await fetch(`${endpoint}/_localstack/health`).then(
      ({ ok }) => ok,
      () => false,
    ));
    tries++
  ) {
    if (tries === 300) throw new Error('MiniStack did not start');
    await new Promise((resolve) => setTimeout(resolve, 200));
  }
});

afterAll(() => stopEmulator());

it('deploys with the CDK, turns vitals into an alert and its audit, and keeps the data when destroyed', async () => {
  const config = pipelineWith({
    rule: 'delta(HR, 1h) > 20',
    trigger: { actions: [{ type: 'page', target: 'rapid_response' }] },
    stream: { reader: 'polling' },
  });
  const env = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ENDPOINT_URL_S3: process.env.AWS_ENDPOINT_URL_S3 ?? endpoint,
    CDK_HOME: scratch('cdk'),
  };
  const cdk = async (...args) => {
    const options = [
      '--context',
      `config=${config}`,
      '--context',
      `stack=${STACK}`,
      '--output',
      scratch('cdk.out'),
      '--no-notices',
    ];
    const { code, stdout, stderr } = await run(
      process.execPath,
      [resolve('node_modules/aws-cdk/bin/cdk'), ...args, ...options],
      { env },
    );
    expect(code, stdout + stderr).toBe(0);
  };
  await cdk('bootstrap');
  await cdk('deploy', '--require-approval', 'never', '--outputs-file', scratch('outputs.json'));
  const outputs = JSON.parse(readFileSync(scratch('outputs.json'), 'utf8'))[STACK];

  const clients = connect({ endpoint });
  const alerts = await listenTo(clients, outputs.AlertsTopicArn);
  const pages = await listenTo(clients, outputs.PageRapidResponseTopicArn);
  const patiently = { timeout: 90_000, interval: 500 };
  try {
    await putOn(clients.kinesis, outputs.StreamName, vitals('p1', { heart_rate: 80 }, secondsAgo(60)));
    const sent = await cli(['send', '-', '--stack', STACK], {
      env,
      input: `${JSON.stringify(vitals('p1', { heart_rate: 125 }))}\nrubbish\n`,
    });
    expect(sent.code, sent.stderr).toBe(0);
    await expect
      .poll(() => alerts.messages, patiently)
      .toMatchObject([{ patient_id: 'p1', status: 'firing', evidence: { trends: { 'delta(HR, 1h)': 45 } } }]);
    await expect.poll(() => pages.messages, patiently).toEqual(alerts.messages);
    const acknowledged = await cli(
      ['ack', alerts.messages[0].id, '--by', 'test', '--stack', STACK, '--json'],
      { env },
    );
    expect(acknowledged.lines, acknowledged.stderr).toMatchObject([{ applied: true }]);
  } finally {
    await Promise.all([alerts.stop(), pages.stop()]);
  }
  const verdicts = async () =>
    (await linesIn(clients.s3, outputs.AuditBucketName, 'audit/'))
      .flatMap(({ logic }) => logic?.alarm ?? [])
      .sort();
  await expect.poll(verdicts, patiently).toEqual([false, true]);
  await expect
    .poll(() => linesIn(clients.s3, outputs.AuditBucketName, 'dead-letters/'), patiently)
    .toMatchObject([{ preview: 'rubbish' }]);

  await cdk('destroy', '--force');
  expect(await verdicts()).toEqual([false, true]);
}, 600_000);

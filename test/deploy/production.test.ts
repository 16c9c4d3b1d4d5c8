import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { run } from '../support/cli.ts';
import { pythonWith } from '../support/python.ts';
import { folderWith } from '../support/rules.ts';
import { everything, templateOf } from '../support/template.ts';

const cfnLint = async (...files) => run(join(await pythonWith('cfn-lint==1.63.0'), 'cfn-lint'), files);

async function synth(...args) {
  const out = folderWith({});
  const CDK_CONTEXT_JSON = JSON.stringify(JSON.parse(readFileSync('cdk.json', 'utf8')).context);
  return { out, ...(await run(process.execPath, args, { env: { CDK_OUTDIR: out(), CDK_CONTEXT_JSON } })) };
}

it("passes cdk-nag's AwsSolutions and HIPAA packs, and cfn-lint, in the production example", async () => {
  const { out, code, stderr } = await synth('examples/production/app.mjs');
  expect([code, stderr.match(/^.*(ERROR|WARNING).*$/gm)]).toEqual([0, null]);
  expect(await cfnLint(out('PsdlAlerts.template.json'))).toMatchObject({ code: 0, stdout: '' });
}, 300_000);

it('fails those packs without its network and its backups', async () => {
  const source = readFileSync('examples/production/app.mjs', 'utf8')
    .replace(
      "fileURLToPath(new URL('pipeline.yaml', import.meta.url))",
      "'examples/production/pipeline.yaml'",
    )
    .replace(/^ {2}vpc,$/m, '')
    .replace(/^backups\.addSelection.*$/m, '');
  const { code, stderr } = await synth('--input-type=module', '--eval', source);
  expect(code).toBe(1);
  expect(stderr).toMatch(/LambdaInsideVPC/);
  expect(stderr).toMatch(/DynamoDBInBackupPlan/);
});

it('passes cfn-lint with every option on', async () => {
  const { json } = templateOf(
    everything({
      stream: { start: '2025-03-01T07:00:00Z' },
      connections: {
        bus: { type: 'kafka', brokers: 'b.example:9096', sasl: { mechanism: 'PLAIN', secret: 'kafka' } },
        db: { type: 'postgres', secret: 'db' },
      },
      sources: { vitals: { connection: 'bus', topic: 'vitals' } },
      sinks: {
        alerts: { connection: 'bus', topic: 'alerts' },
        audit: { connection: 'db', table: 'audit', send: 'audit' },
      },
      views: { people: { connection: 'db', table: 'people', file: 'view.yaml' } },
      files: { 'view.yaml': { resource: 'Patient', select: [{ column: [{ name: 'id', path: 'id' }] }] } },
      models: { Lact: { sagemaker: 'risk', version: '1', inputs: ['HR'] } },
    }),
  );
  expect(await cfnLint(folderWith({ 't.json': JSON.stringify(json) })('t.json'))).toMatchObject({
    code: 0,
    stdout: '',
  });
}, 300_000);

import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { auditLine } from '../../lib/audit/archive.ts';
import { packLines } from '../../lib/audit/packing.ts';
import { loadRules } from '../../lib/index.ts';
import { HeldMessages } from '../../lib/outbox/held-messages.ts';
import { REAL_RUNTIME } from '../../lib/runtime/services.ts';
import { Store } from '../../lib/state/snapshots/store.ts';
import { rowsIn } from '../support/aws.ts';
import { recordCalls } from '../support/calls.ts';
import { forbiddenCalls, iamOf, needsIn } from '../support/iam.ts';
import { hl7, pid } from '../support/messages.ts';
import { startReceiver } from '../support/receiver.ts';
import { secondsAgo, stackFor, vitals } from '../support/stack.ts';
import { everything, templateOf } from '../support/template.ts';

const [PATIENT, MERGED, BED, NAME] = ['MRN-7731905', 'MRN-7731906', 'Larkspur-9', 'Example'];

/** Takes every Lambda down each of its paths. */
async function exercise(stack, receiver) {
  const { ingest_url, ingest_secret, secrets } = stack.description;
  const post = (body) =>
    fetch(ingest_url, {
      method: 'POST',
      body,
      headers: { authorization: `Bearer ${secrets[ingest_secret]}` },
    });
  await post(hl7('ADT^A01', [pid(PATIENT), `PV1|1|I|${BED}`]));
  await post('');
  await stack.put(`{"patient_id":"${PATIENT}","heart_rate":187.25`, PATIENT);
  await stack.put(vitals(PATIENT, { heart_rate: 187.25, lactate: 987.25, attributes: { name: NAME } }));
  await stack.put(vitals(PATIENT, { heart_rate: 187.25 }, secondsAgo(3600)));
  await expect.poll(() => receiver.calls.length).toBe(2);
  await stack.cli(['ack', '--patient', PATIENT, '--by', 'nurse']);
  const history = Array.from({ length: 3000 }, (_, index) =>
    vitals(MERGED, { heart_rate: 60 + (index % 7) * 1.01 }, secondsAgo(3100 - index)),
  );
  await stack.put(history, MERGED);
  // So many at once are read in few calls.
  await stack.put(
    Array.from({ length: 100 }, (_, bed) => vitals(`bed${bed}`, { heart_rate: 70 })),
    'ward',
  );
  await stack.put(vitals(MERGED, { merged_into: PATIENT }));
  await stack.put(vitals(PATIENT, { heart_rate: 70 }));
  await expect.poll(() => stack.audit('delivery')).toHaveLength(3);
  await expect.poll(() => stack.audit('merge')).toHaveLength(1);
  await sendHeldLines(stack);
}

/** Lines that an outage has left in the table. They are long enough for a chunk, which `wake` must delete. */
async function sendHeldLines({ clients, description }) {
  const store = new Store(clients.dynamodb, description.table);
  const held = new HeldMessages({ store }, { ...REAL_RUNTIME, now: () => Date.now() - 10_000 });
  const line = auditLine('unsent', { body: randomBytes(20_000).toString('base64') });
  const { key } = await held.hold('bucket/audit', packLines([line]));
  const rowsOfItem = async () =>
    (await rowsIn(clients.dynamodb, description.table)).filter(({ pk }) => pk.S === key);
  await expect.poll(rowsOfItem).toHaveLength(1);
}

it("makes no call that a Lambda's role forbids, and lets no patient data into logs, metrics, subjects or attributes", async (context) => {
  const callsSoFar = recordCalls(context);
  const receiver = await startReceiver(context, (_, count) => [count === 1 ? 503 : count === 2 ? 400 : 200]);
  const ehr = { type: 'webhook', url: `${receiver.url}/webhook`, secret: 'psdl/ehr' };
  const config = everything({ destinations: { ehr } });
  const stack = await stackFor(context, loadRules(config).plan);
  await exercise(stack, receiver);
  await expect.poll(() => stack.logs.some((line) => line.includes('psdl.heartbeats'))).toBe(true);

  // A Lambda that audits through Firehose must also be able to fall back on S3.
  const fallback = { service: 's3', name: 'PutObject', input: { path: '/bucket/audit/date=2025-01-01/a' } };
  const calls = callsSoFar().flatMap((call) =>
    call.service === 'firehose' ? [call, { ...fallback, role: call.role }] : [call],
  );
  const { json } = templateOf(config);
  const iam = iamOf(json);
  expect(await forbiddenCalls(calls, json)).toEqual([]);

  // What is granted and was not seen is for Lambda's own pollers and logs, or for `wake` to finish what `evaluate` began.
  const used = (...roles) =>
    needsIn(calls, json)
      .filter(([role]) => roles.includes(role))
      .map(([, action]) => action);
  const forLambda =
    /^(logs:|kinesis:(Describe|Get|List|Subscribe)|sqs:(Receive|Delete|GetQueue|Change)|s3:ListBucket)/;
  for (const roles of [['evaluate', 'wake'], ['deliver'], ['ingest']]) {
    const unused = roles
      .flatMap(iam.grantedTo)
      .filter((action) => !forLambda.test(action) && !used(...roles).includes(action));
    expect(unused, roles.join()).toEqual([]);
  }

  const exposed = calls
    .filter(({ service }) => service === 'sns' || service === 'sqs')
    .flatMap(({ input }) =>
      Object.entries(input).filter(([key]) => /Subject|Attributes|GroupId|DeduplicationId/.test(key)),
    );
  const keys = calls.map(({ input }) => input.path ?? input.Item?.pk.S);
  expect(exposed.length).toBeGreaterThan(20);
  expect(stack.logs.some((line) => line.includes('"level":"ERROR"'))).toBe(true);
  expect(JSON.stringify([stack.logs, exposed, keys])).not.toMatch(new RegExp(`77319|${BED}|${NAME}|87\\.25`));
  const rows = await rowsIn(stack.clients.dynamodb, stack.description.table);
  expect(rows.map(({ body }) => Buffer.from(body?.B ?? []).toString()).join()).not.toContain(NAME);
});

it('lets no role delete or read the audit trail, nor the way in sign a command', async () => {
  const iam = iamOf(templateOf(everything()).json);
  const object = `${iam.auditBucket}/audit/date=2025-01-01/a.ndjson.gz`;
  const forbidden = [
    ...['DeleteObject', 'DeleteObjectVersion', 'GetObject', 'PutObjectRetention'].map((action) => [
      action,
      object,
    ]),
    ...['PutLifecycleConfiguration', 'PutBucketVersioning', 'PutBucketPolicy', 'DeleteBucket'].map(
      (action) => [action, iam.auditBucket],
    ),
  ];
  for (const role of iam.roles) {
    for (const [action, resource] of forbidden)
      expect(await iam.allows(role, `s3:${action}`, resource), `${role} ${action}`).toBe(false);
  }
  expect(await iam.allows('evaluate', 's3:PutObject', object)).toBe(true);
  expect(await iam.allows('StorageFirehose', 's3:PutObject', object)).toBe(true);
  expect(await iam.allows('StorageFirehose', 's3:PutObject', `${iam.auditBucket}/redriven/a`)).toBe(false);
  expect(await iam.allows('ingest', 'secretsmanager:GetSecretValue', iam.controlSecret)).toBe(false);
});

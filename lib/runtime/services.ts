import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { FirehoseClient } from '@aws-sdk/client-firehose';
import { KinesisClient } from '@aws-sdk/client-kinesis';
import { S3Client } from '@aws-sdk/client-s3';
import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { SNSClient } from '@aws-sdk/client-sns';
import { SQSClient } from '@aws-sdk/client-sqs';
import { Archive } from '../audit/archive.ts';
import { type Connection, clientConfig } from '../aws/clients.ts';
import type { Resources } from '../aws/resources.ts';
import { Secrets } from '../aws/secrets.ts';
import type { Telemetry } from '../aws/telemetry.ts';
import type { Plan } from '../config/plan/plan.ts';
import { HeldMessages } from '../outbox/held-messages.ts';
import { Links } from '../outbox/links.ts';
import { Publisher } from '../outbox/publisher.ts';
import { Sender } from '../outbox/sender.ts';
import type { Runtime } from '../primitives/runtime.ts';
import { Store } from '../state/snapshots/store.ts';
import { WardSilences } from '../state/ward-silences.ts';

/** The SDK's own first checks the text with a regular expression, which takes ten times as long as decoding it. */
const base64Decoder = (text: string) => Buffer.from(text, 'base64');

export function connect(connection?: Connection) {
  return {
    dynamodb: new DynamoDBClient({ ...clientConfig(connection), base64Decoder }),
    firehose: new FirehoseClient(clientConfig(connection)),
    kinesis: new KinesisClient(clientConfig(connection)),
    s3: new S3Client(clientConfig(connection, 30_000)),
    secrets: new SecretsManagerClient(clientConfig(connection)),
    sns: new SNSClient(clientConfig(connection)),
    sqs: new SQSClient(clientConfig(connection)),
  };
}

export type Clients = ReturnType<typeof connect>;

export const REAL_RUNTIME: Runtime = {
  now: Date.now,
  stopwatch: () => performance.now(),
  sleep: (durationMs) => setTimeout(durationMs),
  newToken: () => randomBytes(6).toString('base64url'),
};

/** All that a Lambda environment holds from one invocation to the next. */
export function createServices(
  plan: Plan,
  resources: Resources,
  clients: Clients,
  telemetry: Telemetry,
  runtime = REAL_RUNTIME,
) {
  const store = new Store(clients.dynamodb, resources.table);
  const archive = new Archive(clients, resources, runtime.now, telemetry);
  const secrets = new Secrets(clients.secrets, runtime.now);
  const links = new Links(resources, secrets, telemetry, runtime.now);
  const sender = new Sender(clients, resources, archive, telemetry, plan, runtime, links);
  const held = new HeldMessages({ store, sender, archive }, runtime);
  const publisher = new Publisher(sender, held, telemetry, runtime.now);
  const wardSilences = new WardSilences(clients.dynamodb, resources.table);
  return {
    plan,
    resources,
    clients,
    telemetry,
    runtime,
    store,
    archive,
    held,
    publisher,
    wardSilences,
    secrets,
    links,
  };
}

export type Services = ReturnType<typeof createServices>;

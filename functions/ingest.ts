import { KinesisClient } from '@aws-sdk/client-kinesis';
import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import middy from '@middy/core';
import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2 } from 'aws-lambda';
import { Decoder } from '../lib/ingest/decoder.ts';
import { clientConfig } from '../lib/pipeline/clients.ts';
import { handleRequest } from '../lib/pipeline/endpoint.ts';
import { Forwarder } from '../lib/pipeline/forwarder.ts';
import { LambdaTelemetry, readPlan } from '../lib/pipeline/lambda.ts';
import { Resources } from '../lib/pipeline/resources.ts';
import { Secrets } from '../lib/pipeline/secrets.ts';

const telemetry = new LambdaTelemetry();
const secrets = new Secrets(new SecretsManagerClient(clientConfig()), Date.now);
const { stream } = new Resources(process.env);
const forwarder = new Forwarder(new KinesisClient(clientConfig()), stream, new Decoder(readPlan().input));
const tokens = () => secrets.get(process.env.INGEST_SECRET ?? '');

export const handler = middy<APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2>()
  .use(telemetry.middleware())
  .handler((request) => handleRequest(request, { forwarder, tokens, telemetry, now: Date.now }));

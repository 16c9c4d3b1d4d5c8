import middy from '@middy/core';
import type { SQSBatchResponse, SQSEvent } from 'aws-lambda';
import { Deliverer } from '../lib/delivery/deliverer.ts';
import { LambdaTelemetry, readPlan } from '../lib/pipeline/lambda.ts';
import { Resources } from '../lib/pipeline/resources.ts';
import { connect, createServices } from '../lib/pipeline/services.ts';

const telemetry = new LambdaTelemetry();
const services = createServices(readPlan(), new Resources(process.env), connect(), telemetry);
const deliverer = new Deliverer(services, { receiver: process.env.LOCAL_RECEIVER_URL });

export const handler = middy<SQSEvent, SQSBatchResponse>()
  .use(telemetry.middleware())
  .handler((event) => deliverer.deliver(event));

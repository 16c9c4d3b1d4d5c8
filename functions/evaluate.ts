import middy from '@middy/core';
import type { KinesisStreamBatchResponse, KinesisStreamEvent } from 'aws-lambda';
import { Evaluator } from '../lib/pipeline/evaluator.ts';
import { LambdaTelemetry, readPlan } from '../lib/pipeline/lambda.ts';
import { Resources } from '../lib/pipeline/resources.ts';
import { connect, createServices } from '../lib/pipeline/services.ts';

const telemetry = new LambdaTelemetry();
const evaluator = new Evaluator(createServices(readPlan(), new Resources(process.env), connect(), telemetry));

export const handler = middy<KinesisStreamEvent, KinesisStreamBatchResponse>()
  .use(telemetry.middleware())
  .handler((event) => evaluator.evaluate(event));

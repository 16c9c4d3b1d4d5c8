import middy from '@middy/core';
import type { ScheduledEvent, SQSEvent } from 'aws-lambda';
import { LambdaTelemetry, readPlan } from '../lib/pipeline/lambda.ts';
import { Resources } from '../lib/pipeline/resources.ts';
import { connect, createServices } from '../lib/pipeline/services.ts';
import { Waker } from '../lib/pipeline/waker.ts';

const telemetry = new LambdaTelemetry();
const waker = new Waker(createServices(readPlan(), new Resources(process.env), connect(), telemetry));

export const handler = middy<ScheduledEvent | SQSEvent, void>()
  .use(telemetry.middleware())
  .handler(async (event) => {
    if ('Records' in event) for (const { body } of event.Records) await waker.receive(body);
    else {
      await waker.planMinuteAfter(Date.parse(event.time));
      await waker.heartbeats.send();
    }
  });

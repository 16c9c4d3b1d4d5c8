import middy from '@middy/core';
import type { KinesisStreamBatchResponse, KinesisStreamEvent } from 'aws-lambda';
import { Evaluator } from '../lib/evaluate/evaluator.ts';
import { FeedCounter } from '../lib/feeds/counter.ts';
import { tuneCollector } from '../lib/runtime/collector.ts';
import { lambdaServices } from '../lib/runtime/lambda-services.ts';

const endLoading = tuneCollector();

const services = lambdaServices();
const feeds = new FeedCounter(services);
const evaluator = new Evaluator(services, {
  onDecoded: (decoded, arrivalMs) => feeds.count(decoded, arrivalMs),
});

export const handler = middy<KinesisStreamEvent, KinesisStreamBatchResponse>()
  .use(services.middleware)
  .handler(async (event) => {
    const [response] = await Promise.all([evaluator.evaluate(event), services.links.prefetch()]);
    endLoading();
    await feeds.writeIfDue();
    return response;
  });

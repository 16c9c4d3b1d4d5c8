export { AlertingPipeline, type AlertingPipelineProps } from './alerting-pipeline.ts';

import type { ExtendedS3DestinationConfiguration } from '@aws-sdk/client-firehose';
import { AUDIT_PREFIX } from '../aws/resources.ts';

/** Firehose's quotas for PutRecordBatch. */
export const MAX_RECORD_BYTES = 1000 * 1024;
export const MAX_CALL_BYTES = 4 * 1024 * 1024;
export const MAX_CALL_RECORDS = 500;

/** Firehose demands a place for records that it cannot process, although it processes none here. */
export const AUDIT_ERROR_PREFIX = 'audit-errors';

/** How Firehose writes the audit trail, on AWS and on the embedded stack alike. */
export const AUDIT_DELIVERY = {
  // Each name starts with the time of day, as that of a direct put does, so one listing finds both in order.
  Prefix: `${AUDIT_PREFIX}/date=!{timestamp:yyyy-MM-dd}/!{timestamp:HHmmss}-`,
  ErrorOutputPrefix: `${AUDIT_ERROR_PREFIX}/!{firehose:error-output-type}/date=!{timestamp:yyyy-MM-dd}/`,
  // The records are gzip members already, and Firehose only concatenates them.
  CompressionFormat: 'UNCOMPRESSED',
  FileExtension: '.ndjson.gz',
  // A sink must copy a whole object before its time is up, and one of this size can have 100,000 lines.
  BufferingHints: { IntervalInSeconds: 15, SizeInMBs: 2 },
} satisfies Partial<ExtendedS3DestinationConfiguration>;

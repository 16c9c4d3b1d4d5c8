import { putLines } from '../pipeline/archive.ts';
import { packLines } from '../pipeline/outbox.ts';
import { DEAD_LETTER_PREFIX } from '../pipeline/resources.ts';
import type { Services } from '../pipeline/services.ts';

/** Throws when S3 is out, so that the batch comes again. */
export async function storeDeadLetters(services: Services, letters: readonly string[]): Promise<void> {
  if (letters.length === 0) return;
  const { clients, resources, runtime, telemetry } = services;
  await putLines(clients.s3, resources.bucket, DEAD_LETTER_PREFIX, packLines(letters), runtime.now());
  telemetry.count('psdl.records.rejected', letters.length);
}

import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Blocks of bytes kept on disk. The file has no name, so no patient data stays behind however the process ends. */
export class Spill {
  private descriptor: number | undefined;
  private sizeBytes = 0;

  /** Returns a function that reads the block back. */
  write(bytes: Uint8Array): () => Buffer {
    this.descriptor ??= namelessFile();
    const [descriptor, position, length] = [this.descriptor, this.sizeBytes, bytes.length];
    for (let written = 0; written < length; ) written += writeSync(descriptor, bytes, written);
    this.sizeBytes += length;
    return () => {
      const block = Buffer.allocUnsafeSlow(length);
      readSync(descriptor, block, 0, length, position);
      return block;
    };
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}

function namelessFile(): number {
  const folder = mkdtempSync(join(tmpdir(), 'psdl-alerts-'));
  const descriptor = openSync(join(folder, 'runs'), 'w+', 0o600);
  rmSync(folder, { recursive: true });
  return descriptor;
}

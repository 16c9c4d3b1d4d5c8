import { gunzipSync, gzipSync } from 'node:zlib';
import type { Logs } from './item.ts';
import { appended, bytesOf, EMPTY_LOG, OUTBOX } from './logs.ts';

/** Where messages go. Each channel is sent in order, and apart from the others. */
export type Channel = `topic/${string}` | `queue/${string}` | `bucket/${string}` | 'stream';

/** Stored, as a line of JSON. A bucket's channel holds the lines of its objects instead. */
export interface Message {
  body: string;
  subject?: string;
  attributes?: Record<string, string>;
  /** For SMS and email, when they should not get the body. */
  texts?: { sms: string; email: string };
  /** The partition key, or the FIFO message group. */
  group?: string;
  deduplicationId?: string;
}

/** One gzip member. Members laid end to end are still one valid gzip file. */
export function packLines(lines: readonly string[]): Buffer {
  return gzipSync(`${lines.join('\n')}\n`, { level: 3 });
}

export function packMessages(messages: readonly Message[]): Buffer {
  return messages.length === 0
    ? Buffer.alloc(0)
    : packLines(messages.map((message) => JSON.stringify(message)));
}

export function unpackMessages(bytes: Uint8Array): Message[] {
  const lines = gunzipSync(bytes).toString('utf8').split('\n');
  return lines.filter(Boolean).map((line): Message => JSON.parse(line));
}

export function withUnsent(logs: Logs, channel: Channel, packed: Uint8Array): Logs {
  return new Map(logs).set(OUTBOX + channel, appended(logs.get(OUTBOX + channel) ?? EMPTY_LOG, packed));
}

export function hasUnsent(logNames: Iterable<string>): boolean {
  for (const name of logNames) if (name.startsWith(OUTBOX)) return true;
  return false;
}

export function unsentIn(logs: Logs): { channel: string; packed: () => Buffer }[] {
  return [...logs]
    .filter(([name]) => name.startsWith(OUTBOX))
    .map(([name, log]) => ({ channel: name.slice(OUTBOX.length), packed: () => bytesOf(log) }));
}

/** What one attempt to send a channel began with, and what of that is still to send. */
export interface Progress {
  channel: string;
  before: Buffer;
  after: Buffer;
}

/** Takes out what was sent. What others added since stays, and what they took out stays out. */
export function withoutSent(logs: Logs, progress: readonly Progress[]): Logs {
  const result = new Map(logs);
  for (const { channel, before, after } of progress) {
    const bytes = bytesOf(logs.get(OUTBOX + channel) ?? EMPTY_LOG);
    if (!bytes.subarray(0, before.length).equals(before)) continue;
    const rest = Buffer.concat([after, bytes.subarray(before.length)]);
    if (rest.length === 0) result.delete(OUTBOX + channel);
    else result.set(OUTBOX + channel, appended(EMPTY_LOG, rest));
  }
  return result;
}

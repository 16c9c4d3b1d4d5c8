import { gunzipSync } from 'node:zlib';
import { packLines } from '../audit/packing.ts';
import { EVENTS_TOPIC, LATE_TOPIC, OUTPUTS_TOPIC } from '../aws/resources.ts';
import type { LinkSubject } from '../paging/envelope.ts';
import type { Logs } from '../state/snapshots/item.ts';
import { appended, bytesOf, EMPTY_LOG, OUTBOX } from '../state/snapshots/logs.ts';

/** Where messages go. Each channel is sent in order, and apart from the others. */
export type Channel = `topic/${string}` | `queue/${string}` | `bucket/${string}` | 'stream';

export type Destination = { kind: 'topic' | 'queue' | 'bucket'; name: string } | { kind: 'stream' };

export function destinationOf(channel: string): Destination {
  const [kind, name = ''] = channel.split('/');
  return kind === 'topic' || kind === 'queue' || kind === 'bucket' ? { kind, name } : { kind: 'stream' };
}

function channelNamed(text: string): Channel {
  const destination = destinationOf(text);
  return destination.kind === 'stream' ? 'stream' : `${destination.kind}/${destination.name}`;
}

/** These carry many messages that page nobody, and go in batches. */
const BULK_CHANNELS: Channel[] = [`topic/${EVENTS_TOPIC}`, `topic/${LATE_TOPIC}`, `topic/${OUTPUTS_TOPIC}`];

export function isBulk(channel: Channel): boolean {
  return BULK_CHANNELS.includes(channel);
}

/** Whether a patient's messages must arrive in the order of their commits. */
export function isOrdered(channel: Channel): boolean {
  return !isBulk(channel) && !channel.startsWith('bucket/');
}

/** Stored, as a line of JSON. A bucket's channel holds the lines of its objects instead. */
export interface Message {
  body: string;
  subject?: string;
  attributes?: Record<string, string>;
  /** For SMS and email, when they should not get the body. */
  texts?: { sms: string; email: string };
  /** What its link will acknowledge. The link itself is made as the message is sent. */
  link?: LinkSubject;
  /** The partition key, or the FIFO message group. */
  group?: string;
  deduplicationId?: string;
}

/** A message in a commit's outbox. Those with one channel and one key are sent in order. Stored. */
export interface Parcel {
  channel: Channel;
  /** The patient whom it is about. */
  key: string;
  /** For a bucket, the body is its gzipped lines in base64. */
  message: Message;
}

export function packMessages(messages: readonly Message[]): Buffer {
  return messages.length === 0
    ? Buffer.alloc(0)
    : packLines(messages.map((message) => JSON.stringify(message)));
}

export function unpackMessages(bytes: Uint8Array): Message[] {
  const text = gunzipSync(bytes);
  const messages: Message[] = [];
  for (let start = 0, end = text.indexOf('\n'); end >= 0; start = end + 1, end = text.indexOf('\n', start))
    if (end > start) messages.push(JSON.parse(text.toString('utf8', start, end)));
  return messages;
}

export function withUnsent(logs: Logs, channel: Channel, packed: Uint8Array): Logs {
  return new Map(logs).set(OUTBOX + channel, appended(logs.get(OUTBOX + channel) ?? EMPTY_LOG, packed));
}

export function unsentIn(logs: Logs): { channel: Channel; packed: () => Buffer }[] {
  return [...logs]
    .filter(([name]) => name.startsWith(OUTBOX))
    .map(([name, log]) => ({ channel: channelNamed(name.slice(OUTBOX.length)), packed: () => bytesOf(log) }));
}

/** What one attempt to send a channel began with, and what of that is still to send. */
export interface Progress {
  channel: Channel;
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

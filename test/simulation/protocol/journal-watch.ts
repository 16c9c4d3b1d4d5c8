import { inflateRawSync } from 'node:zlib';
import { unpackParcels } from '../../../lib/outbox/parcels.ts';
import { eachChange } from '../../../lib/state/journal/entry.ts';
import { decodeEntry } from '../../../lib/state/journal/entry-bytes.ts';
import { FIRST_NUMBER, PartitionState } from '../../../lib/state/journal/partition-state.ts';
import { journalPartsKey, patientKey, sortableNumber } from '../../../lib/state/keys.ts';
import { bytesOf, CHECKPOINT } from '../../../lib/state/snapshots/logs.ts';
import { assemble } from '../../../lib/state/snapshots/rows.ts';

/**
 * Follows the table's rows as they land. It tells the scheduler when the pipeline next has work of its
 * own, and notes at once any write after which a cold environment could not read the state.
 */
export class JournalWatch {
  /** Every entry that has landed, with the ids of the patients whom it changed. */
  entries = [];
  /** For each message that an entry has recorded as sent, the step at which one first did. */
  recordedSteps = new Map();
  /** The heads of patients in format 1, as they were written. */
  oldHeads = [];
  harms = [];
  private readonly partitions = new Map();
  private readonly byToken = new Map();

  constructor(private readonly world) {}

  onChange(row, old, step) {
    const [kind, index, isPart] = (row ?? old).pk.S.split('/');
    if (kind === 'journal' && index !== undefined) {
      const partition = this.partition(index);
      if (isPart) this.onPart(partition, row, old);
      else this.onRing(partition, row, old, step);
    } else if (row?.sk.S === 'head') {
      if (kind === 'checkpoint') this.onCheckpoint(this.partition(index), row);
      else if (kind !== 'held' && !row.snapshot) this.oldHeads.push({ row, step });
    }
  }

  /** When a sweep would next find something to do. `rules` is the fingerprint of those that are deployed. */
  nextDueMs(rules) {
    let dueMs = Math.min(...this.world.table.indexed.map(({ due }) => Number(due.N)));
    for (const { state } of this.partitions.values()) {
      for (const { timeMs } of state.outbox.values()) dueMs = Math.min(dueMs, timeMs);
      // A patient without state waits for their last snapshot.
      for (const { wakeMs, needsRules } of state.members.values())
        dueMs = Math.min(dueMs, needsRules || state.rules !== rules ? 0 : (wakeMs ?? 0));
    }
    return dueMs;
  }

  /** The entries, parts and checkpoints that still say something of a patient. */
  rowsAboutPatients() {
    return [...this.partitions.values()].flatMap(({ index, checkpoint }) => {
      const isAboutPatients = ({ token }) => token && this.byToken.get(token.S)?.isAboutPatients !== false;
      const { members = [], outbox = [], ahead = [] } = checkpoint ?? {};
      const rows = [`journal/${index}`, journalPartsKey(index)].flatMap((pk) => this.world.table.rowsOf(pk));
      return [
        ...rows
          .filter((row) => isAboutPatients({ token: row.token ?? tokenOfPart(row) }))
          .map(({ pk, sk }) => `${pk.S} ${sk.S}`),
        ...(members.length + outbox.length + ahead.length > 0 ? [`checkpoint/${index}`] : []),
      ];
    });
  }

  private partition(index) {
    if (!this.partitions.has(index)) {
      const state = new PartitionState(undefined, () => undefined);
      this.partitions.set(index, { index, state, checkpoint: undefined, newestLost: 0 });
    }
    return this.partitions.get(index);
  }

  private onRing(partition, row, old, step) {
    if (row.token && row.token.S === old?.token?.S) return;
    if (old?.body) this.lose(partition, Number(old.number.N));
    if (!row.body) return;
    const { state, index } = partition;
    const [number, token] = [Number(row.number.N), row.token.S];
    const parts = Array.from({ length: Number(row.parts?.N ?? 0) }, (_, part) =>
      this.world.table.get(journalPartsKey(index), `${sortableNumber(number)}/${token}/${part}`),
    );
    if (number !== state.number + 1 || parts.includes(undefined)) {
      this.harms.push(`Entry ${number} of partition ${index} is out of turn, or lacks a part`);
      return;
    }
    const entry = decodeEntry(number, token, Buffer.concat([row, ...parts].map(({ body }) => body.B)));
    const { header, outbox, link } = entry;
    const ids = new Map([...state.members.values()].map(({ slot, patientId }) => [slot, patientId]));
    for (const [slot, patientId] of header.joins ?? []) ids.set(slot, patientId);
    const changed = [];
    eachChange(entry, (slot) => changed.push(ids.get(slot)));
    const isAboutPatients = changed.length > 0 || !!(outbox ?? header.snapshots ?? header.ahead);
    const parcels = outbox ? unpackParcels(outbox) : [];
    const landed = { index, number, token, header, link, changed, parcels, isAboutPatients, step };
    this.entries.push(landed);
    this.byToken.set(token, landed);
    this.noteSent(header, step);
    this.checkChain(partition, landed);
    for (const [patientId, upTo] of header.snapshots ?? []) this.checkSnapshot(patientId, upTo);
    state.apply(entry);
  }

  private noteSent({ sent = [] }, step) {
    for (const [token, indexes] of sent) {
      for (const [index, { channel, message }] of this.byToken.get(token)?.parcels.entries() ?? []) {
        const key = `${channel} ${message.body}`;
        if ((indexes?.includes(index) ?? true) && !this.recordedSteps.has(key))
          this.recordedSteps.set(key, step);
      }
    }
  }

  private checkSnapshot(patientId, upTo) {
    const head = this.world.table.get(patientKey(patientId), 'head');
    if (!(Number(head?.journal?.N) >= upTo))
      this.harms.push(`No snapshot of ${patientId} holds entry ${upTo}`);
  }

  private onPart(partition, row, old) {
    const entry = !row && this.byToken.get(tokenOfPart(old).S);
    if (entry && old.sk.S.startsWith(sortableNumber(entry.number))) this.lose(partition, entry.number);
  }

  private onCheckpoint(partition, head) {
    const chunks = this.world.table.rowsOf(head.pk.S).filter((row) => row !== head);
    const log = assemble(head.pk.S, head, chunks, undefined)?.item.logs.get(CHECKPOINT);
    if (!log) {
      this.harms.push(`The checkpoint of partition ${partition.index} lacks a chunk`);
      return;
    }
    partition.checkpoint = JSON.parse(inflateRawSync(bytesOf(log)).toString());
    this.lose(partition, partition.newestLost);
    for (const entry of this.entries) if (entry.index === partition.index) this.checkChain(partition, entry);
  }

  private checkChain({ index, checkpoint }, { number, link }) {
    if (link && checkpoint && number >= checkpoint.replayFrom && number - link.before < checkpoint.replayFrom)
      this.harms.push(`The checkpoint of partition ${index} starts within the chain of entry ${number}`);
  }

  private lose(partition, number) {
    partition.newestLost = Math.max(partition.newestLost, number);
    if (number >= (partition.checkpoint?.replayFrom ?? FIRST_NUMBER))
      this.harms.push(`Entry ${number} of partition ${partition.index} is gone, and the checkpoint needs it`);
  }
}

function tokenOfPart({ pk, sk }) {
  return pk.S.endsWith('/parts') ? { S: sk.S.split('/')[1] } : undefined;
}

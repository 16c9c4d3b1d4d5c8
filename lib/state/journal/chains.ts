import { PipelineError } from '../../aws/telemetry.ts';
import { type ChainLink, type Entry, eachChange } from './entry.ts';

/** How much of a change is stored as a difference. A dozen vitals fit, and what follows them seldom repeats. */
const COMPARED_BYTES = 32;

/** Longer chains need fewer first entries, which are stored in full, but a cold environment may have a whole chain more to read. */
export const LONGEST_CHAIN = 64;

/** An entry with fewer changes starts no chain, since that many sets of vitals take one write unit as they are. */
export const LEAST_CHAINED_CHANGES = 40;

/** The numbers of a chain's first entry, and of the last that may belong to it. */
interface Chain {
  first: number;
  last: number;
}

const NO_BYTES = new Uint8Array(COMPARED_BYTES);

/**
 * Patients' vitals and clocks differ far more from each other's than from their own of a second ago. So in a chain of
 * entries, the start of each change is stored as its difference, byte by byte, from the same patient's change before.
 *
 * The differences are of encoded bytes, so they depend on no rules and on no patient's state. Each reader must start at a
 * chain's first entry, which `startFor` gives. Chains are known from the entries alone, so all environments agree on them.
 */
export class Chains {
  /** Oldest first. */
  private chains: Chain[] = [];
  /** By slot, the start of each patient's last change in the newest chain. */
  private readonly lastBytes = new Map<number, Uint8Array>();

  /** The next entry as it is to be stored. Unless it falls into a chain, it starts one of `length` entries, if that is over 1. */
  link(entry: Entry, length: number): Entry {
    const { number } = entry;
    const newest = this.chains.at(-1);
    if (!newest || number > newest.last)
      return length > 1 ? { ...entry, link: { before: 0, after: length - 1 } } : entry;
    if (entry.changes.length === 0) return entry;
    const changes = Buffer.from(entry.changes);
    eachChange(entry, (slot, _wakeMs, offset, sizeBytes) =>
      subtract(changes, offset, sizeBytes, this.lastBytes.get(slot) ?? NO_BYTES),
    );
    return { ...entry, changes, link: { before: number - newest.first, after: newest.last - number } };
  }

  /** Takes the next entry, before its changes. */
  begin({ number, link, header }: Entry): void {
    if (link) this.follow(number, link);
    const newest = this.chains.at(-1);
    // A checkpoint ends the chain, so that a partition that falls quiet does not keep patients' data in it for ever.
    if (newest && header.checkpoint) newest.last = Math.min(newest.last, number);
    if (!link && newest && number >= newest.last) this.lastBytes.clear();
  }

  /** Gives one change of that entry its own bytes again, in place. Every change must pass through here, wanted or not. */
  restore({ link, changes }: Entry, slot: number, offset: number, sizeBytes: number): void {
    if (!link) return;
    let last = this.lastBytes.get(slot);
    if (!last) {
      last = new Uint8Array(COMPARED_BYTES);
      this.lastBytes.set(slot, last);
    }
    const count = Math.min(sizeBytes, COMPARED_BYTES);
    for (let index = 0; index < count; index++) {
      const byte = (changes[offset + index] ?? 0) + (last[index] ?? 0);
      changes[offset + index] = byte;
      last[index] = byte;
    }
  }

  /** Whether the entry after that one could still belong to a chain. */
  isOpenAfter(number: number): boolean {
    return number < (this.chains.at(-1)?.last ?? number);
  }

  /** Where a reader must start to read the entries from a number on, including those still to be written. */
  startFor(number: number): number {
    return this.chains.find(({ first, last }) => first <= number && number <= last)?.first ?? number;
  }

  dropBefore(oldestNumber: number): void {
    this.chains = this.chains.filter(({ last }) => last >= oldestNumber);
  }

  private follow(number: number, { before, after }: ChainLink): void {
    if (before === 0) {
      this.chains.push({ first: number, last: number + after });
      this.lastBytes.clear();
    } else if (this.chains.at(-1)?.first !== number - before)
      throw new PipelineError(
        `Journal entry ${number} builds on entry ${number - before}, which was not read`,
      );
  }
}

function subtract(changes: Buffer, offset: number, sizeBytes: number, last: Uint8Array): void {
  const count = Math.min(sizeBytes, COMPARED_BYTES);
  for (let index = 0; index < count; index++)
    changes[offset + index] = (changes[offset + index] ?? 0) - (last[index] ?? 0);
}

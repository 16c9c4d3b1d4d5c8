import type { Services } from '../../runtime/services.ts';
import { patientKey } from '../../state/keys.ts';
import type { Item } from '../../state/snapshots/item.ts';
import { type HeadLookup, MAX_HEADS_A_CALL } from '../../state/snapshots/store.ts';

/**
 * Reads the snapshots of many patients in few calls, since a call for each would take most of a cold
 * environment's time. A patient whom those calls do not cover is read alone, so one that fails loses nothing.
 */
export class ReadAhead {
  private readonly calls = new Map<string, { key: string; heads: Promise<HeadLookup | undefined> }>();
  private readonly chunked = new Map<string, Promise<Item | undefined>>();

  constructor(private readonly services: Pick<Services, 'store' | 'telemetry'>) {}

  /** It passes over patients for whom it has started already. */
  start(patientIds: Iterable<string>): void {
    const { store, telemetry } = this.services;
    const wanted = [...patientIds]
      .filter((patientId) => !this.calls.has(patientId))
      .map((patientId) => ({ patientId, key: patientKey(patientId) }));
    while (wanted.length > 0) {
      const own = wanted.splice(0, MAX_HEADS_A_CALL);
      const heads = store.loadHeads(own.map(({ key }) => key)).catch((error) => {
        telemetry.failure('reading snapshots ahead', error);
        return undefined;
      });
      for (const { patientId, key } of own) this.calls.set(patientId, { key, heads });
    }
  }

  /** Starts the call of its own that a snapshot with chunks takes. The patient must be known to have a snapshot. */
  startChunks(patientId: string): void {
    const read = async () => {
      const { item, garbage } = await this.services.store.load(patientKey(patientId));
      return { ...item, orphans: garbage };
    };
    // Whatever fails here is tried again when the patient is loaded, and reported then.
    this.chunked.set(
      patientId,
      this.headOf(patientId)
        .then((head) => head ?? read())
        .catch(() => undefined),
    );
  }

  /** Undefined when it is still to be read. It may be older than the journal says, as a cached one may. */
  snapshotOf(patientId: string): Promise<Item | undefined> {
    return this.chunked.get(patientId) ?? this.headOf(patientId);
  }

  private async headOf(patientId: string): Promise<Item | undefined> {
    const call = this.calls.get(patientId);
    try {
      return call && (await call.heads)?.(call.key);
    } catch {
      // If a corrupt snapshot is needed at all, reading it alone reports it.
      return undefined;
    }
  }
}

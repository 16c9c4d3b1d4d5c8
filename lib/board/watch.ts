import pMap from 'p-map';
import { pulseOf } from '../operations/health.ts';
import type { Target } from '../operations/target.ts';
import { type Outline, readOutline } from '../pipeline/outline.ts';
import type { Clients } from '../pipeline/services.ts';
import { Store } from '../pipeline/store.ts';
import { SECOND_MS } from '../psdl/duration.ts';
import { Bedside, urgencyOf } from './bedside.ts';
import type { Bed, PatientView, WardView } from './view.ts';

const REFRESH_MS = 1.5 * SECOND_MS;
const PULSE_MS = 10 * SECOND_MS;

/** How long a page is kept waiting for fresher state, before it gets what there is with its age. */
const PATIENCE_MS = 2 * SECOND_MS;

const collator = new Intl.Collator('en', { numeric: true });

/** Reads every patient's item again and again, but only while a page is asking. */
export class Watch {
  private readonly store: Store;
  private readonly bedsides = new Map<string, Bedside>();
  private outline: Outline = {};
  private pulse = { problems: [] as string[], atMs: 0 };
  private faults: string[] = [];
  private readMs = 0;
  private reading: Promise<void> | undefined;

  constructor(
    private readonly clients: Clients,
    private readonly target: Target,
  ) {
    this.store = new Store(clients.dynamodb, target.table);
  }

  async ward(): Promise<WardView> {
    if (Date.now() - this.readMs >= REFRESH_MS) {
      this.reading ??= this.read().finally(() => {
        this.reading = undefined;
      });
      await Promise.race([this.reading, new Promise((resolve) => setTimeout(resolve, PATIENCE_MS).unref())]);
    }
    const nowMs = Date.now();
    const beds = [...this.bedsides.values()]
      .filter(({ isShown }) => isShown)
      .map((each) => each.bed(this.outline, nowMs));
    const urgency = ({ alerts: [first], isStale }: Bed) => (first ? urgencyOf(first) : Number(isStale));
    beds.sort(
      (a, b) =>
        urgency(b) - urgency(a) || collator.compare(a.location ?? a.patientId, b.location ?? b.patientId),
    );
    const isAllQuiet = beds.length > 0 && beds.every(({ isStale }) => isStale);
    const problems = [
      ...this.faults,
      ...this.pulse.problems,
      ...(isAllQuiet ? ['No bed has recent data'] : []),
    ];
    return { ageMs: nowMs - this.readMs, problems, beds };
  }

  patient(patientId: string): PatientView | undefined {
    return [...this.bedsides.values()]
      .find(({ item }) => item.head.patientId === patientId)
      ?.view(this.outline, Date.now());
  }

  private async read(): Promise<void> {
    const startedMs = Date.now();
    const { clients, target, store, bedsides } = this;
    try {
      // Until all is well it is asked each time, so that a warning goes as soon as it can.
      if (startedMs - this.pulse.atMs >= PULSE_MS || this.pulse.problems.length > 0) {
        this.pulse = { problems: (await pulseOf(clients, target, startedMs)).problems, atMs: startedMs };
        this.outline = await readOutline(clients.dynamodb, target.table);
      }
      const keys = new Set(await store.dueKeys(0, Number.MAX_SAFE_INTEGER));
      let unread = 0;
      const follow = async (key: string) => {
        const bedside = bedsides.get(key);
        const { item } = await store.load(key, bedside?.item);
        // The index can miss an item for a moment, so only the item itself says that it is gone.
        if (item.head.clocks === null) bedsides.delete(key);
        else if (!bedside) bedsides.set(key, new Bedside(item));
        else if (item.token !== bedside.item.token) bedside.update(item);
      };
      await pMap(new Set([...keys, ...bedsides.keys()]), (key) => follow(key).catch(() => unread++), {
        concurrency: 32,
      });
      this.faults = unread > 0 ? [`${unread} of the patients could not be read`] : [];
      this.readMs = startedMs;
    } catch (error) {
      this.faults = [`The pipeline cannot be read (${error instanceof Error ? error.name : 'no answer'})`];
    }
  }
}

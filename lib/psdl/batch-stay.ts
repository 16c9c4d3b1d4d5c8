import { countBefore } from './batch-operators.ts';
import { NULL } from './compare.ts';
import { DISCHARGED, type PatientEvent, type Reading, type Withdrawal } from './events.ts';
import type { Sample } from './evidence.ts';
import { attributesOf, type BoundScenario, feedOf, tickMs } from './program.ts';
import type { AttributeValue } from './scenario.ts';

/** What is left of a patient's events once corrections and withdrawals are applied. */
export class Stay {
  private readonly readings = new Map<string, Sample[]>();
  private readonly attributes = new Map<string, { timeMs: number; value: AttributeValue | null }[]>();

  /** `events` are in their order of arrival, which decides what corrects what. */
  constructor(events: readonly PatientEvent[]) {
    const kept = new Map<string, Map<number, Result>>();
    for (const event of events) {
      if (event.kind === 'attributes') {
        for (const [name, value] of Object.entries(event.attributes)) {
          const others = this.changesOf(name).filter(({ timeMs }) => timeMs !== event.timeMs);
          this.attributes.set(name, [...others, { timeMs: event.timeMs, value }].sort(byTime));
        }
      } else {
        const results = kept.get(event.series) ?? new Map();
        kept.set(event.series, results);
        apply(event, results);
      }
    }
    for (const [series, samples] of kept) this.readings.set(series, [...samples.values()].sort(byTime));
  }

  samplesOf(series: string): readonly Sample[] {
    return this.readings.get(series) ?? [];
  }

  attributeAt(name: string, timeMs: number): AttributeValue | undefined {
    return this.changesOf(name).findLast((change) => change.timeMs <= timeMs)?.value ?? undefined;
  }

  /** A reading from after the discharge shows that the patient is still being cared for. */
  isDischarged(scenario: BoundScenario, timeMs: number): boolean {
    const change = this.changesOf(DISCHARGED).findLast((each) => each.timeMs <= timeMs);
    if (change?.value !== true) return false;
    return scenario.feeds.every(({ series }) => {
      const samples = this.samplesOf(series);
      return countBefore(samples, timeMs + 1) === countBefore(samples, change.timeMs + 1);
    });
  }

  /** Every instant that the data causes, in order. Triggers add their deadlines as they run. */
  instantsOf(scenario: BoundScenario): number[] {
    const instants = new Set<number>();
    const after = (timeMs: number, stepMs: number) => (Math.floor(timeMs / stepMs) + 1) * stepMs;
    for (const { series, maxAgeMs } of scenario.feeds) {
      const samples = this.samplesOf(series);
      samples.forEach(({ timeMs }, index) => {
        instants.add(timeMs);
        if (maxAgeMs === null) return;
        const staleMs = after(timeMs + maxAgeMs, tickMs(scenario, maxAgeMs));
        if (staleMs < (samples[index + 1]?.timeMs ?? Infinity)) instants.add(staleMs);
      });
    }
    for (const { signal, windowMs, slideMs } of scenario.operands) {
      if (windowMs === 0) continue;
      const stepMs = slideMs || tickMs(scenario, windowMs);
      for (const { timeMs } of this.samplesOf(feedOf(scenario, signal).series)) {
        instants.add(after(timeMs + windowMs, stepMs));
        if (slideMs > 0) instants.add(after(timeMs, slideMs));
      }
    }
    for (const name of attributesOf(scenario)) {
      for (const { timeMs } of this.changesOf(name)) instants.add(timeMs);
    }
    this.changesOf(DISCHARGED).forEach(({ timeMs, value }, index, changes) => {
      if (value === true || changes[index - 1]?.value === true) instants.add(timeMs);
    });
    return [...instants].sort((a, b) => a - b);
  }

  private changesOf(name: string) {
    return this.attributes.get(name) ?? [];
  }
}

interface Result extends Sample, Pick<Reading, 'resultId' | 'stage'> {}

function apply(event: Reading | Withdrawal, results: Map<number, Result>): void {
  const { timeMs, resultId } = event;
  if (resultId !== undefined) {
    const sameId = [...results.values()].filter((result) => result.resultId === resultId).sort(byTime);
    const earlier = sameId.find((result) => result.timeMs === timeMs) ?? sameId.at(-1);
    const replacesAny = event.kind === 'withdrawal' || event.stage === undefined;
    if (earlier && (replacesAny || earlier.stage === 'preliminary')) results.delete(earlier.timeMs);
  }
  if (event.kind === 'reading') {
    const { value, bound, isFallback, stage } = event;
    results.set(timeMs, { timeMs, value: value ?? NULL, bound, isFallback, resultId, stage });
  } else if (!event.isByIdOnly && (resultId === undefined || results.get(timeMs)?.resultId === undefined)) {
    results.delete(timeMs);
  }
}

function byTime(a: { timeMs: number }, b: { timeMs: number }): number {
  return a.timeMs - b.timeMs;
}

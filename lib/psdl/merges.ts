import type { Merge, PatientEvent, WardEvent } from './events.ts';

/** For each id that was merged away, the id it went into. It never holds a circle. */
export type Survivors = Map<string, string>;

export function survivorOf(patientId: string, survivors: Survivors): string {
  let id = patientId;
  if (survivors.size === 0) return id;
  for (let next = survivors.get(id); next !== undefined; next = survivors.get(id)) id = next;
  return id;
}

/** Returns the two records to join, or null when they are one already. */
export function recordMerge(
  merge: Merge,
  survivors: Survivors,
): { mergedId: string; survivorId: string } | null {
  if (merge.patientId === merge.survivorId) return null;
  const mergedId = survivorOf(merge.patientId, survivors);
  // A merge back the other way revives the id that had gone.
  if (mergedId === merge.patientId && survivorOf(merge.survivorId, survivors) === mergedId) {
    survivors.delete(merge.survivorId);
  }
  const survivorId = survivorOf(merge.survivorId, survivors);
  if (survivorId === mergedId) return null;
  survivors.set(mergedId, survivorId);
  return { mergedId, survivorId };
}

/** Each surviving patient's events, in their given order. */
export function groupByPatient(
  events: readonly WardEvent[],
  survivors: Survivors,
): Map<string, PatientEvent[]> {
  const patients = new Map<string, PatientEvent[]>();
  for (const event of events) {
    if (event.kind === 'merge') continue;
    const id = survivorOf(event.patientId, survivors);
    const own = patients.get(id);
    if (own) own.push(event);
    else patients.set(id, [event]);
  }
  return patients;
}

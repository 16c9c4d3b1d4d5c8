import { expiryMs, type Program } from '../domain/program.ts';
import { HOUR_MS } from '../primitives/duration.ts';
import { fieldsOf, listOf, textOf } from '../primitives/fields.ts';
import { OBJECT_SPAN_MS, type Period, type Trail } from './trail.ts';

/** Results are reported hours after their sample is taken, so the search goes this far past the instant. */
const LATE_RESULTS_MS = 6 * HOUR_MS;

export interface PatientSearch {
  program: Program;
  /** The patient, and the records that were merged with them. */
  ids: ReadonlySet<string>;
  /** Undefined for the patient's last event. */
  atMs: number | undefined;
}

/**
 * Finds the lines that a patient's state at one instant depends on, in the order of writing. An open alert or
 * an attribute can date from any hour of a stay, so it reads back to a gap long enough for the state to expire.
 */
export async function patientLines(
  trail: Trail,
  { program, ids, atMs }: PatientSearch,
  limits: Period,
  nowMs: number,
): Promise<{ lines: string[]; period: Period }> {
  const gapMs = expiryMs(program);
  // A monitor whose clock is ahead has its readings written before their own time.
  const reachMs = gapMs + program.time.maxClockSkewMs + OBJECT_SPAN_MS;
  const earliestMs = Math.max(limits.fromMs, (await trail.startMs()) ?? nowMs);
  const quotedIds = [...ids].map((id) => JSON.stringify(id));
  const timesMs: number[] = [];
  const read = async (fromMs: number, untilMs: number) => {
    const found: string[] = [];
    for await (const lines of trail.eventLines({ fromMs, untilMs })) {
      for (const line of lines.filter((each) => quotedIds.some((id) => each.includes(id)))) {
        // A copy, since a slice would keep the text around it in memory.
        found.push(Buffer.from(line).toString());
        for (const timeMs of timesOf(line, ids)) if (timeMs <= (atMs ?? timeMs)) timesMs.push(timeMs);
      }
    }
    return found;
  };

  const lateMs = Math.max(LATE_RESULTS_MS, program.time.maxLatenessMs);
  let untilMs = Number.isFinite(limits.untilMs) || atMs === undefined ? limits.untilMs : atMs + lateMs;
  let fromMs = Math.max(earliestMs, Math.min(atMs ?? nowMs, untilMs) - reachMs);
  let lines = await read(fromMs, untilMs);
  if (timesMs.length === 0 && untilMs < limits.untilMs) {
    // The readings may have come as a back-fill, long after their time.
    lines = lines.concat(await read(Math.max(fromMs, untilMs), limits.untilMs));
    untilMs = limits.untilMs;
  }
  for (;;) {
    const neededMs = Math.max(earliestMs, (startOfLastStay(timesMs, gapMs) ?? fromMs) - reachMs);
    if (neededMs >= fromMs) return { lines, period: { fromMs, untilMs } };
    lines = (await read(neededMs, fromMs)).concat(lines);
    fromMs = neededMs;
  }
}

function timesOf(line: string, ids: ReadonlySet<string>): number[] {
  return listOf(fieldsOf(JSON.parse(line)).events)
    .filter(({ patient_id, merged_into }) =>
      [patient_id, merged_into].some((id) => ids.has(textOf(id) ?? '')),
    )
    .map(({ timestamp }) => Date.parse(textOf(timestamp) ?? ''));
}

function startOfLastStay(timesMs: readonly number[], gapMs: number): number | undefined {
  return new Float64Array(timesMs).sort().findLast((timeMs, index, sorted) => {
    const previousMs = sorted[index - 1];
    return previousMs === undefined || timeMs - previousMs > gapMs;
  });
}

export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

const UNITS = new Map([
  ['w', 7 * DAY_MS],
  ['d', DAY_MS],
  ['h', HOUR_MS],
  ['m', MINUTE_MS],
  ['s', SECOND_MS],
]);

/** Keeps any time plus any duration exact, and within what a Date can print. */
const LONGEST_MS = 36_500 * DAY_MS;

export const DURATION_HINT = 'Write a whole number and one of s, m, h, d, w, such as 90m.';

export function parseDuration(text: string): number | undefined {
  const match = /^(\d+)([smhdw])$/.exec(text);
  const unitMs = UNITS.get(match?.[2] ?? '');
  if (!match || unitMs === undefined) return undefined;
  const durationMs = Number(match[1]) * unitMs;
  return durationMs <= LONGEST_MS ? durationMs : undefined;
}

/** In the largest unit, up to days, that divides it. */
export function formatDuration(durationMs: number): string {
  for (const [unit, unitMs] of UNITS) {
    if (unit !== 'w' && durationMs >= unitMs && durationMs % unitMs === 0) {
      return `${durationMs / unitMs}${unit}`;
    }
  }
  return `${durationMs / SECOND_MS}s`;
}

export function isoTime(timeMs: number): string {
  return new Date(timeMs).toISOString();
}

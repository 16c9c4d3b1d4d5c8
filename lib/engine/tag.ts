import { hash } from 'node:crypto';
import { BOUNDS, type Reading } from '../psdl/events.ts';

const FALLBACK = 5;
const PRELIMINARY = 8;
const RESULT = 16;

/**
 * A tag packs what few readings have into one exact number: 48 bits of the result id's hash, a
 * bit for a preliminary result, and 3 bits for a bound or a fallback. Tags are stored, so this is a format.
 */
export function tagOf({
  resultId,
  stage,
  bound,
  isFallback,
}: Pick<Reading, 'resultId' | 'stage' | 'bound' | 'isFallback'>): number {
  const boundCode = isFallback ? FALLBACK : bound ? BOUNDS.indexOf(bound) + 1 : 0;
  if (resultId === undefined) return boundCode;
  const result = Number.parseInt(hash('sha256', resultId).slice(0, 12), 16);
  return result * RESULT + (stage === 'preliminary' ? PRELIMINARY : 0) + boundCode;
}

export function resultOf(tag: number): number {
  return Math.floor(tag / RESULT);
}

export function isPreliminary(tag: number): boolean {
  return tag % RESULT >= PRELIMINARY;
}

export function marksOf(tag: number): Pick<Reading, 'bound' | 'isFallback'> {
  const code = tag % PRELIMINARY;
  return code === FALLBACK ? { isFallback: true } : { bound: BOUNDS[code - 1] };
}

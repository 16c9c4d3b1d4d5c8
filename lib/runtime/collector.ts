// Settings of V8's garbage collector, for a process that keeps many patients and evaluates them in batches.

import { setFlagsFromString } from 'node:v8';

/** The first call loads every patient, and a collection of the whole heap would then free next to nothing. */
const LOADING_GROWTH_PERCENT = 400;

/**
 * After that the heap hardly grows, so V8 would by itself allow it a tenth more. The buffers of a few batches count
 * against that allowance, and the whole heap would be collected three times as often.
 */
const STEADY_GROWTH_PERCENT = 100;

const setGrowth = (percent: number) => setFlagsFromString(`--heap-growing-percent=${percent}`);

/** Returns the function to call once the patients have been loaded, which may be called again and again. */
export function tuneCollector(): () => void {
  // A batch's objects all live until its commit, so V8 takes them for long-lived and makes them in the old generation.
  // There they keep each other alive long after, and collecting them takes a fifth of all the time.
  setFlagsFromString('--no-allocation-site-pretenuring');
  setGrowth(LOADING_GROWTH_PERCENT);
  let isLoading = true;
  return () => {
    if (isLoading) setGrowth(STEADY_GROWTH_PERCENT);
    isLoading = false;
  };
}

// Settings of V8's garbage collector, for a process that keeps many patients and evaluates them in batches.

import { setFlagsFromString } from 'node:v8';

/**
 * A batch's objects all live until its commit, so V8 takes them for long-lived and makes them in the old generation.
 * There they keep each other alive long after, and collecting them takes a fifth of all the time.
 */
export function keepBatchesYoung(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}

/**
 * The first call loads every patient. V8 would collect the whole heap each time that it had grown by a part, and would
 * free next to nothing. Returns the function that ends this, which may be called again and again.
 */
export function letHeapGrow(): () => void {
  setFlagsFromString('--heap-growing-percent=400');
  let isGrowing = true;
  return () => {
    if (isGrowing) setFlagsFromString('--heap-growing-percent=0');
    isGrowing = false;
  };
}

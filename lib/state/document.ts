import type { MergedInto } from '../domain/merges.ts';
import type { Backfill } from '../engine/history/backfill.ts';
import type { SavedEngineState } from '../engine/saved.ts';
import type { SavedPager } from '../paging/notification-state.ts';

/** For each model, the patient's time when it was last asked, and a hash of the inputs. */
export type Asked = [model: string, timeMs: number, inputsHash: string][];

/** The part of a patient's state that seldom changes. Stored as JSON. */
export interface PersistedState {
  engine: SavedEngineState | null;
  pager: SavedPager;
  /** The merges already taken in, so that a repeated record does not take one in twice. */
  absorbed: string[];
  asked?: Asked | undefined;
  backfill?: Backfill | undefined;
  /** When this id was last freed from a merge. A merge from before then that comes again is ignored. */
  freedMs?: number | undefined;
}

/** A shard that matters to one patient in particular. */
export interface ShardCheckpoint {
  shard: string;
  /** The patient's records up to here were applied before the partition knew of them: in format 1, or in a savepoint. */
  sequence: string;
  /** The partition key of the patient's records on this shard, when it is not their id. */
  key: string | null;
}

/** All of a patient's state but their readings and clocks. The journal holds patches to it. */
export interface PatientDocument {
  state: PersistedState;
  mergedInto: (MergedInto & { mergeId: string }) | null;
  shards: ShardCheckpoint[];
}

/** Whether a path in a document leads into the window results that a scenario has published. */
export function isWindowsPath([, part, list, , field]: readonly (string | number)[]): boolean {
  return part === 'engine' && list === 'scenarios' && field === 'windows';
}

export function emptyDocument(): PatientDocument {
  return {
    state: { engine: null, pager: { cases: [], silences: [] }, absorbed: [] },
    mergedInto: null,
    shards: [],
  };
}

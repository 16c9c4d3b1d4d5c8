import { Heartbeats } from '../pipeline/heartbeat.ts';
import type { Clients } from '../pipeline/services.ts';
import { MINUTE_MS, SECOND_MS } from '../psdl/duration.ts';
import type { Target } from './target.ts';

/** A schedule of a minute can leave nearly two between its runs. */
const HEARTBEAT_OVERDUE_MS = 2.5 * MINUTE_MS;
const TOLERATED_MS = 30 * SECOND_MS;

export interface Pulse {
  /** How long the slowest shard's last heartbeat took, or has been awaited. Null before the first. */
  lagMs: number | null;
  problems: string[];
}

/** Whether records are getting through, by the heartbeat of each shard. */
export async function pulseOf(clients: Clients, target: Target, nowMs: number): Promise<Pulse> {
  const problems: string[] = [];
  const lags = (await new Heartbeats(clients, target).latest()).flatMap(({ shardId, arrivalMs, heardMs }) => {
    if (arrivalMs === null || heardMs === null) {
      problems.push(`No heartbeat has come through ${shardId} yet`);
      return [];
    }
    const isOverdue = nowMs - heardMs > HEARTBEAT_OVERDUE_MS;
    const lagMs = Math.max(0, (isOverdue ? nowMs : heardMs) - arrivalMs);
    if (isOverdue) problems.push(`No heartbeat has come through ${shardId} for ${seconds(nowMs - heardMs)}`);
    else if (lagMs > TOLERATED_MS) problems.push(`${shardId} is ${seconds(lagMs)} behind`);
    return [lagMs];
  });
  return { lagMs: lags.length > 0 ? Math.max(...lags) : null, problems };
}

/** A full sweep is due every 10 s, so an item that has waited this long is not being served. */
export function isOverdue(dueMs: number | null, nowMs: number): boolean {
  return dueMs !== null && nowMs - dueMs > TOLERATED_MS;
}

function seconds(durationMs: number): string {
  return `${Math.round(durationMs / SECOND_MS)} s`;
}

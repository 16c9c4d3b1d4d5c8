import type { Alert } from '../psdl/results.ts';
import type { Silence } from './commands.ts';
import type { RuleName } from './policy.ts';

export type NoticeKind = 'page' | 'repeat' | 'escalation' | 'acknowledgement' | 'resolution';

/** One message for one target. */
export interface Notice {
  kind: NoticeKind;
  target: string;
  alert: Alert;
  /** Orders the notices of one revision of an alert. */
  sequence: number;
  atMs: number;
  location: string | null;
  /** Who acknowledged. */
  by: string | null;
}

export type PagingReason =
  | 'fired'
  | 'silence_ended'
  | 'inhibition_ended'
  | 'unacknowledged'
  | 'escalated'
  | 'patient_moved'
  | 'ended'
  | 'acknowledged'
  | 'silenced'
  | 'inhibited'
  | 'shadow'
  | 'no_actions'
  | 'revision'
  | 'never_paged';

/** Why someone was told of an alert, or nobody was. */
export interface Decision {
  alert: Alert;
  reason: PagingReason;
  targets: string[];
  /** The silence, the inhibiting alert or the person behind it. */
  detail?: string | undefined;
}

/** What is known of the paging of one firing alert. Stored. */
export interface Case extends RuleName {
  id: string;
  told: string[];
  firstPagedMs: number | null;
  lastPagedMs: number;
  escalations: number;
  sequence: number;
  acknowledgedBy: string | null;
  isShadow?: true;
  /** The latest decisions, for the board. The audit trail has them all. */
  steps: [atMs: number, reason: PagingReason, whom: string][];
  hold: { reason: 'silenced' | 'inhibited'; detail: string; untilMs: number | null } | null;
}

export interface SavedPager {
  cases: Case[];
  silences: Silence[];
}

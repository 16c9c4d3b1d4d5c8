import { auditLine } from '../../audit/archive.ts';
import type { Span } from '../../audit/lines/writer.ts';
import type { Parcel } from '../../outbox/outbox.ts';
import { rememberLast } from '../../primitives/remember-last.ts';
import { ChangeWriter, type PatientChange } from '../../state/journal/change-writer.ts';
import type { Input } from '../batch.ts';
import type { PatientState } from '../patient/patient-state.ts';
import type { StepOutput } from '../patient/step-output.ts';

/** What one patient's inputs have come to, before it is committed. */
export interface Outcome {
  state: PatientState;
  inputs: Input[];
  /** The number of the last entry that the step built on. */
  baseNumber: number;
  /** Null when the step changed nothing. */
  change: PatientChange | null;
  output: StepOutput;
  parcels: Parcel[];
  /** Null when the step has no line. */
  audit: Span | null;
}

/** The outcomes that are to share one journal entry. */
export class PendingCommit {
  readonly outcomes: Outcome[] = [];
  readonly changes: ChangeWriter;
  /** Whether more patients are still to be read, so that the call goes on while its messages are sent. */
  isEarly = false;
  /** What an outcome's audit lines have as `commit`. Its number is above that of any change that the step built on. */
  readonly nameAfter = rememberLast((baseNumber: number) => `${baseNumber + 1}/${this.token}`);

  constructor(
    readonly token: string,
    nowMs: number,
    /** Whether someone is waiting for it, so that it must not wait for the audit trail. */
    readonly isUrgent = false,
  ) {
    this.changes = new ChangeWriter(Math.round(nowMs));
  }
}

/** Patients with a page get an entry of their own, so that only their audit lines need a place in its outbox. */
export interface Commits {
  urgent: PendingCommit;
  routine: PendingCommit;
}

/** Says that a patient's lines, which are in the audit trail already, came from a stale state. */
export function voidLine({ state, baseNumber }: Outcome, commit: PendingCommit): string {
  return auditLine('void', { patient_id: state.patientId, commit: commit.nameAfter(baseNumber) });
}

/** Where a commit's audit lines are to be found once it has landed. */
export type AuditPlace = 'trail' | 'outbox';

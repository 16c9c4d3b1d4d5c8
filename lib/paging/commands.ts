import { type RuleName, ruleText } from './policy.ts';

/** What a person tells the pipeline. These travel through the stream, signed, and are stored. */
export type Command = Acknowledgement | Silence;

export interface Acknowledgement {
  type: 'ack';
  id: string;
  patientId: string;
  alertId: string;
  by: string;
  why: string | null;
}

/** Names a patient, a rule or both. */
export interface Silence {
  type: 'silence';
  id: string;
  patientId: string | null;
  /** A rule's name, alone or as `scenario/rule`. */
  rule: string | null;
  by: string;
  why: string;
  untilMs: number;
}

export function namesRule(name: string, named: RuleName): boolean {
  return name === named.rule || name === ruleText(named);
}

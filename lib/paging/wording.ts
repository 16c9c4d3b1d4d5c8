import type { Alert, EvidenceReading, Findings, Reason } from '../psdl/results.ts';
import type { Notice } from './case.ts';

/** A notice for a person: where, what, the values, and what to do. */
export interface Wording {
  headline: string;
  lines: string[];
}

const MAX_VALUES = 4;
const MAX_LINE = 200;
const SHOWN_ID_CHARACTERS = 4;

/** Only `cleared` may read as good news. */
export const ENDINGS: Record<Reason, string> = {
  cleared: 'CLEARED',
  no_data: 'NO DATA, not known to be better',
  discharged: 'CLOSED, discharged',
  excluded: 'CLOSED, outside the population',
  expired: 'CLOSED, no data for too long',
  scenario_changed: 'CLOSED, the rule was changed',
  merged: 'CLOSED, continues under the merged record',
};

/** Never the whole of an id, however short. */
export function patientLabel(patientId: string, showsPatientId: boolean): string {
  if (showsPatientId) return patientId;
  const characters = [...patientId];
  const shown = Math.min(SHOWN_ID_CHARACTERS, Math.floor(characters.length / 2));
  return `...${characters.slice(characters.length - shown).join('')}`;
}

export function oneLine(text: string, maxLength = MAX_LINE): string {
  const characters = [...text.replace(/[\p{Cc}\p{Cf}\p{Cs}\p{Cn}\s]+/gu, ' ').trim()];
  return characters.length > maxLength
    ? `${characters.slice(0, maxLength - 3).join('')}...`
    : characters.join('');
}

export function shortNumber(value: number | null): string {
  return value === null
    ? 'none'
    : String(Number(Math.abs(value) >= 100 ? value.toFixed(1) : value.toPrecision(3)));
}

export function readingText({ value, bound, fallback }: EvidenceReading): string {
  return `${bound ?? ''}${shortNumber(value)}${fallback ? ' (fallback)' : ''}`;
}

/** Where, and who. */
function subjectWords({ alert, location }: Notice, showsPatientId: boolean): string {
  const { group } = alert.evidence;
  const label = (id: string) => oneLine(patientLabel(id, showsPatientId), 64);
  if (!group) return `${oneLine(location ?? 'location unknown', 60)}, patient ${label(alert.patient_id)}`;
  return `${oneLine(group.value, 60)}, patients ${oneLine(group.patients.map(label).join(' '), 120)}`;
}

function statusOf({ kind, alert, by }: Notice): string {
  if (alert.status === 'retracted') return 'RETRACTED, the data was corrected';
  if (alert.reason) return ENDINGS[alert.reason];
  if (kind === 'acknowledgement') return `ACKNOWLEDGED by ${oneLine(by ?? '', 60)}`;
  const suffix = kind === 'page' ? '' : kind === 'repeat' ? ', UNANSWERED' : ', ESCALATED';
  return alert.severity.toUpperCase() + suffix;
}

function valuesOf({ readings, trends }: Findings): string {
  const newest = Object.entries(readings).flatMap(([signal, list]) => {
    const last = list.at(-1);
    return last ? [{ value: last.value, text: `${signal} ${readingText(last)}` }] : [];
  });
  const derived = Object.entries(trends)
    .filter(([, value]) => value !== null && !newest.some((reading) => reading.value === value))
    .map(([name, value]) => `${name} ${shortNumber(value)}`);
  return [...newest.map(({ text }) => text).slice(0, MAX_VALUES), ...derived.slice(0, MAX_VALUES)].join(', ');
}

export function wordingOf(notice: Notice, showsPatientId: boolean): Wording {
  const { alert, kind } = notice;
  const { evidence } = alert;
  const isCall = kind !== 'resolution' && kind !== 'acknowledgement';
  const findings = isCall ? evidence : alert.reason === 'cleared' ? evidence.resolution : undefined;
  const lines = [evidence.description, findings && valuesOf(findings), isCall && evidence.recommendation];
  return {
    headline: `${statusOf(notice)}: ${subjectWords(notice, showsPatientId)}: ${alert.rule}`,
    lines: lines.flatMap((line) => (line ? [oneLine(line)] : [])),
  };
}

/** Printable ASCII under 100 characters, and nothing about the patient: SNS does not encrypt it. */
export function subjectOf({ severity, rule, status }: Alert): string {
  return `[${severity}] ${rule.replace(/[^ -~]/g, '?').slice(0, 70)} ${status}`;
}

import { readingText, shortNumber } from '../paging/wording.ts';
import { shortTime } from '../psdl/duration.ts';
import type { Alert, Findings } from '../psdl/results.ts';
import { printable } from './output.ts';

export function trendsText(trends: Findings['trends']): string {
  return Object.entries(trends)
    .map(([name, value]) => `${name}=${shortNumber(value)}`)
    .join(' ');
}

/** An alert with its evidence, for a terminal. */
export function alertText(alert: Alert): string {
  const { status, severity, rule, patient_id, reason, evidence } = alert;
  const findings = evidence.resolution ?? evidence;
  const place = evidence.attributes.location === undefined ? '' : ` in ${evidence.attributes.location}`;
  const readings = Object.entries(findings.readings).map(([signal, list]) => {
    const values = list.map(readingText).join(', ');
    return `${signal}: ${values || 'no reading'} ${list[0]?.unit ?? ''}`.trimEnd();
  });
  const { group } = evidence;
  const who = group
    ? `${group.by} ${group.value}, patients ${group.patients.join(', ')}`
    : `patient ${patient_id}${place}`;
  const isFiring = status === 'firing';
  const details = [
    isFiring && evidence.description,
    `${evidence.condition}  [${trendsText(findings.trends)}]`,
    ...readings,
    ...Object.entries(findings.history_from ?? {}).map(
      ([signal, from]) => `${signal} was only kept from ${shortTime(from)}`,
    ),
    isFiring && evidence.recommendation && `Do: ${evidence.recommendation}`,
    evidence.unknown_attributes.length > 0 && `Unknown: ${evidence.unknown_attributes.join(', ')}`,
    `${alert.scenario} ${alert.scenario_version}, alert ${alert.id}, revision ${alert.revision}`,
  ];
  const head = `${shortTime(alert.resolved_at ?? alert.fired_at)} UTC  ${status.toUpperCase()}${reason ? ` (${reason})` : ''}  ${severity}  ${rule}  ${who}`;
  return [head, ...details.flatMap((line) => (line ? `    ${line.trim()}` : []))].map(printable).join('\n');
}

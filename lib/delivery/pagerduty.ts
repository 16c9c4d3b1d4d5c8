import type { Notice } from '../paging/case.ts';
import { oneLine, patientLabel, wordingOf } from '../paging/wording.ts';
import type { Severity } from '../psdl/scenario.ts';
import { jsonPost, type Request } from './request.ts';

const SEVERITIES: Record<Severity, string> = {
  critical: 'critical',
  high: 'error',
  medium: 'warning',
  low: 'info',
};
const MAX_SUMMARY = 1000;

/** Events API v2. Each alert is its own incident, so that one acknowledged hides no worse one. */
export function pagerDutyRequest(
  url: string,
  notice: Notice,
  routingKey: string,
  showsPatientId: boolean,
): Request {
  const { kind, alert, location } = notice;
  const event = { routing_key: routingKey, dedup_key: alert.id };
  if (kind === 'resolution') return jsonPost(url, { ...event, event_action: 'resolve' });
  if (kind === 'acknowledgement') return jsonPost(url, { ...event, event_action: 'acknowledge' });
  const { headline, lines } = wordingOf(notice, showsPatientId);
  return jsonPost(url, {
    ...event,
    event_action: 'trigger',
    payload: {
      summary: oneLine([headline, ...lines].join(' | '), MAX_SUMMARY),
      source: oneLine(location ?? '') || 'psdl-alerts',
      severity: SEVERITIES[alert.severity],
      timestamp: alert.fired_at,
      group: alert.scenario,
      class: alert.rule,
      custom_details: {
        alert_id: alert.id,
        patient: (alert.evidence.group?.patients ?? [alert.patient_id])
          .map((id) => patientLabel(id, showsPatientId))
          .join(' '),
        condition: alert.evidence.condition,
        trends: alert.evidence.trends,
      },
    },
  });
}

import { evaluationLine, eventsLine } from '../../audit/lines/line.ts';
import {
  ALERTS_TOPIC,
  EVENTS_TOPIC,
  FIFO_TOPIC,
  LATE_TOPIC,
  OUTPUTS_TOPIC,
  scoreQueue,
  sinkQueue,
} from '../../aws/resources.ts';
import type { Plan } from '../../config/plan/plan.ts';
import { STAY_ATTRIBUTES, type WardEvent } from '../../domain/events.ts';
import type { Alert, Membership, WindowResult } from '../../domain/results.ts';
import { isTestPatient } from '../../domain/test-patient.ts';
import type { EngineResults } from '../../engine/patient.ts';
import { toJsonEvent } from '../../ingest/json/event.ts';
import type { SignalIndex } from '../../ingest/signals/signals.ts';
import { attributesOf, fitted, messageFor, textOf } from '../../outbox/messages.ts';
import type { Decision, Notice } from '../../paging/notification-state.ts';
import { isSameRule } from '../../paging/policy.ts';
import { subjectOf } from '../../paging/text/wording.ts';
import { isoTime } from '../../primitives/duration.ts';
import type { Fields } from '../../primitives/fields.ts';
import type { EvidenceSource } from '../../psdl/evaluate/evidence.ts';
import { patientKey } from '../../state/keys.ts';
import { encodeControl } from '../../stream/control.ts';
import { positionOf, type StreamRecord } from '../../stream/record.ts';
import type { ScoreRequest } from './score-requests.ts';
import type { StepOutput } from './step-output.ts';

const EVENTS_PER_LINE = 1000;

/** Turns what the engine and the pager find into messages and audit lines. */
export class StepResults implements EngineResults {
  /** The alert messages that the pager has not seen yet. */
  readonly unpaged: Alert[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly signals: SignalIndex,
    readonly output: StepOutput,
  ) {}

  instant(source: EvidenceSource, exclusion: string | null): void {
    const { output } = this;
    output.meter.countEvaluation();
    output.addLine(evaluationLine(output.patientId, source, exclusion));
    if (exclusion !== null) return;
    output.trendCount += source.frame.trends.size;
    output.trueCount += source.frame.trueCount;
  }

  alert(alert: Alert): void {
    const { plan, output } = this;
    const isShadow = plan.policies.some((policy) => policy.isShadow && isSameRule(policy, alert));
    const isTest = isTestPatient(alert.patient_id);
    const body = textOf({
      ...fitted(alert),
      ...(isShadow && { shadow: true }),
      ...(isTest && { test: true }),
    });
    const attributes = { ...attributesOf(alert), ...(isShadow && { shadow: 'true' }) };
    const message = { body, subject: subjectOf(alert), attributes };
    const deduplicationId = `${alert.id}_${alert.revision}`;
    output.send(`topic/${ALERTS_TOPIC}`, message);
    if (plan.topics.fifo)
      output.send(`topic/${FIFO_TOPIC}`, { ...message, group: alert.id, deduplicationId });
    for (const sink of plan.sinks) {
      if (sink.send !== 'alerts' || sink.rules?.some((rule) => isSameRule(rule, alert)) === false) continue;
      output.send(`queue/${sinkQueue(sink)}`, { body, group: patientKey(alert.patient_id), deduplicationId });
    }
    output.audit({ type: 'alert', ...alert });
    if (alert.revision === 1 && !isTest) output.alertCount++;
    this.unpaged.push(alert);
    output.isUrgent = true;
  }

  window(result: WindowResult): void {
    const attributes = { scenario: result.scenario, status: result.status };
    this.output.send(`topic/${OUTPUTS_TOPIC}`, { body: textOf(result), attributes });
  }

  membership(message: Membership): void {
    this.output.forward(
      message.groupId,
      encodeControl({ type: 'membership', patientId: message.groupId, message }),
    );
  }

  late(event: WardEvent, watermarkMs: number): void {
    const { lateData: policy, maxLatenessMs } = this.plan.program.time;
    const fields = {
      ...this.jsonOf(event),
      policy,
      watermark: isoTime(watermarkMs),
      late_by_ms: watermarkMs - event.timeMs,
      max_lateness_ms: maxLatenessMs,
    };
    this.output.audit({ type: 'late', ...fields });
    this.output.lateCount++;
    if (policy === 'side_output') this.output.send(`topic/${LATE_TOPIC}`, { body: textOf(fields) });
  }

  ignored(event: WardEvent, why: string): void {
    this.output.audit({ type: 'ignored', ...this.jsonOf(event), why });
  }

  notify(notice: Notice): void {
    const routed = messageFor(notice, this.plan.destinations);
    if (!routed) return;
    this.output.isUrgent = true;
    this.output.send(routed.channel, routed.message);
  }

  decide({ alert, reason, targets, detail }: Decision): void {
    const { id, revision, patient_id, scenario, rule } = alert;
    this.output.audit({
      type: 'paging',
      alert_id: id,
      revision,
      patient_id,
      scenario,
      rule,
      reason,
      targets,
      detail,
    });
  }

  /** For the optional topic of decoded events. */
  received(event: WardEvent, record: StreamRecord): void {
    this.output.eventCount++;
    if (!this.plan.topics.events) return;
    const given = event.origin?.messageType ?? 'json';
    // The type is a sender's text, and an attribute must be free of patient data.
    const type = /^([A-Z][A-Z0-9]{2}(\^[A-Z0-9]{3})?|[A-Za-z]{1,40})$/.test(given) ? given : 'other';
    this.output.send(`topic/${EVENTS_TOPIC}`, {
      body: textOf({ ...this.jsonOf(event), arrived_at: isoTime(record.arrivalMs), ...positionOf(record) }),
      attributes: { message_type: type, message_code: type.split('^')[0] ?? type },
    });
  }

  /** Audits what is evaluated, so that the trail alone can explain an alert or try other rules. */
  accepted(patientId: string, events: readonly WardEvent[]): void {
    // Reports and replays are made from these lines.
    if (isTestPatient(patientId)) return;
    for (let start = 0; start < events.length; start += EVENTS_PER_LINE) {
      const listed = events.length > EVENTS_PER_LINE ? events.slice(start, start + EVENTS_PER_LINE) : events;
      this.output.addLine(eventsLine(listed, this));
    }
  }

  /** Audits a group's membership updates. */
  counted(messages: readonly Membership[]): void {
    for (const message of messages) {
      const about = { type: 'membership', group: message.groupId, patient_id: message.patientId } as const;
      if (message.kind === 'merge') this.output.audit({ ...about, merged_into: message.survivorId });
      else {
        const { id, revision, scenario, rule, sinceMs, untilMs } = message;
        const until = untilMs === null ? null : isoTime(untilMs);
        this.output.audit({ ...about, id, revision, scenario, rule, since: isoTime(sinceMs), until });
      }
    }
  }

  /** SQS drops a repeat of an id, so a request that is made again after a correction takes the commit's number too. */
  requestScore(request: ScoreRequest, journalNumber: number): void {
    this.output.send(`queue/${scoreQueue(request.model)}`, {
      body: textOf(request),
      group: patientKey(request.patientId),
      deduplicationId: `${request.id}_${journalNumber}`,
    });
  }

  /** Without the attributes that are not kept, such as a name. */
  jsonOf(event: WardEvent): Fields {
    if (event.kind !== 'attributes') return toJsonEvent(event, this.signals);
    const isKept = ([name]: [string, unknown]) =>
      STAY_ATTRIBUTES.includes(name) || this.plan.program.attributes.includes(name);
    const attributes = Object.fromEntries(Object.entries(event.attributes).filter(isKept));
    return toJsonEvent({ ...event, attributes }, this.signals);
  }
}

import type { AuditEntry } from '../../audit/entries.ts';
import { type Line, textLine } from '../../audit/lines/line.ts';
import type { Channel, Message, Parcel } from '../../outbox/outbox.ts';
import type { Meter } from '../work.ts';

/** What one patient's step leaves to be committed, beside their state. Adding to it throws once the meter's limit is passed. */
export class StepOutput {
  readonly parcels: Parcel[] = [];
  readonly deadLetters: string[] = [];
  // These go to the metrics once the step has been committed.
  eventCount = 0;
  lateCount = 0;
  trendCount = 0;
  trueCount = 0;
  alertCount = 0;
  /** Whether someone is waiting for one of the messages. */
  isUrgent = false;
  readonly lines: Line[] = [];

  constructor(
    readonly patientId: string,
    readonly meter: Meter,
  ) {}

  audit(entry: AuditEntry): void {
    this.addLine(textLine(entry));
  }

  addLine(line: Line): void {
    this.meter.countBytes(line.sizeBytes);
    this.lines.push(line);
  }

  send(channel: Channel, message: Message): void {
    this.meter.countBytes(message.body.length);
    this.parcels.push({ channel, key: this.patientId, message });
  }

  /** Puts a record on the stream for another patient. */
  forward(patientId: string, body: string): void {
    this.send('stream', { body, group: patientId });
    this.isUrgent = true;
  }
}

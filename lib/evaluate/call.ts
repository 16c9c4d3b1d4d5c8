import type { Silence } from '../paging/commands.ts';
import type { Services } from '../runtime/services.ts';
import { StateError } from '../state/snapshots/item.ts';
import { signCommand } from '../stream/control.ts';
import type { StreamRecord } from '../stream/record.ts';
import type { Batch, Input } from './batch.ts';
import type { ControlSecret } from './control-secret.ts';
import { causeOf, isFault, outage, rejectionFor } from './faults.ts';
import type { Upkeep } from './partition/upkeep.ts';
import type { Patients } from './patient/patients.ts';
import type { StepContext } from './patient/step-context.ts';
import type { StepOutput } from './patient/step-output.ts';
import { Budget, type WorkLimits } from './work.ts';

/** What an environment keeps from one call to the next. */
export interface Environment {
  services: Services;
  patients: Patients;
  upkeep: Upkeep;
  secret: ControlSecret;
  limits: WorkLimits;
  waveSize: number;
  /** The fingerprint of the rules. */
  rules: string;
  steps: Pick<StepContext, 'plan' | 'layout' | 'signals' | 'isUsed'>;
}

/** One call of `evaluate`: what it may still do, and what its patients share. */
export class Call {
  readonly services: Services;
  readonly patients: Patients;
  readonly upkeep: Upkeep;
  readonly limits: WorkLimits;
  readonly waveSize: number;
  readonly rules: string;
  readonly budget: Budget;
  /** Whether anything was committed for a patient who was set aside. Until then, a spent budget stops nothing. */
  hasProgressed = false;
  /** The dead letters being stored. A record of many patients is stored only once. */
  readonly deadLettered = new Map<StreamRecord, Promise<void>>();
  private silences: Promise<Silence[]> | undefined;

  constructor(
    private readonly environment: Environment,
    readonly batch: Batch,
    readonly shard: string,
  ) {
    this.services = environment.services;
    this.patients = environment.patients;
    this.upkeep = environment.upkeep;
    this.limits = environment.limits;
    this.waveSize = environment.waveSize;
    this.rules = environment.rules;
    this.budget = new Budget(environment.limits.call);
  }

  get scenarioCount(): number {
    return this.environment.steps.layout.scenarios.length;
  }

  stepContext(): StepContext {
    const { patients, steps, secret } = this.environment;
    const nowMs = this.services.runtime.now();
    return {
      ...steps,
      nowMs,
      read: (patientId) => outage(patients.read(patientId)),
      keepCopy: (id, state, untilMs) => outage(patients.keepCopy(id, state, untilMs)),
      wardSilences: () => this.wardSilences(),
      sign: async (command) => signCommand(command, nowMs, await secret.get()),
    };
  }

  /** An outage discards nothing. After any other error the same inputs would fail again. */
  fail(inputs: readonly Input[], error: unknown): 'left for the next call' | 'dead-lettered' {
    this.services.telemetry.failure('evaluating a patient', causeOf(error));
    if (!isFault(error) && !(error instanceof StateError)) return 'left for the next call';
    for (const { record } of inputs.filter(({ type }) => type !== 'tick'))
      this.batch.rejectWhole(record, rejectionFor(error));
    return 'dead-lettered';
  }

  /** Counts steps once they have been committed. */
  count(steps: readonly StepOutput[]): void {
    const total = { events: 0, late: 0, trends: 0, trueRules: 0, alerts: 0, deadLetters: 0 };
    for (const { eventCount, lateCount, trendCount, trueCount, alertCount, deadLetters } of steps) {
      total.events += eventCount;
      total.late += lateCount;
      total.trends += trendCount;
      total.trueRules += trueCount;
      total.alerts += alertCount;
      total.deadLetters += deadLetters.length;
    }
    const amounts = [
      ['psdl.events.processed', total.events],
      ['psdl.events.late', total.late],
      ['psdl.trends.evaluated', total.trends],
      ['psdl.logic.true_count', total.trueRules],
      ['psdl.alerts.generated', total.alerts],
      ['psdl.records.rejected', total.deadLetters],
    ] as const;
    for (const [name, amount] of amounts) if (amount > 0) this.services.telemetry.count(name, amount);
  }

  /** If they cannot be read, the page goes out: a needless one is the lesser fault. */
  private wardSilences(): Promise<Silence[]> {
    const { wardSilences, telemetry } = this.services;
    this.silences ??= wardSilences.read().catch((error) => {
      telemetry.failure("reading the ward's silences", error);
      return [];
    });
    return this.silences;
  }
}

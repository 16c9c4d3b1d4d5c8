import type { ParametersOutcome } from '../../audit/entries.ts';
import { declaredParameters, faultInValues, hasAppliedCommand } from '../../domain/parameters.ts';
import type { Program } from '../../domain/program.ts';
import type { EngineResults, Patient } from '../../engine/patient.ts';
import type { SetParameters } from '../../paging/commands.ts';
import { isoTime } from '../../primitives/duration.ts';
import type { StepClock } from './clock.ts';

/** Sets a patient's parameters at their present time, and says for the audit trail what came of it. */
export function setParameters(
  command: SetParameters,
  arrivalMs: number,
  {
    program,
    patient,
    clock,
    results,
  }: { program: Program; patient: Patient; clock: StepClock; results: EngineResults },
): ParametersOutcome {
  const { id, values } = command;
  const detail = faultInValues(values, declaredParameters(program.scenarios));
  if (detail !== null) return { parameters: values, outcome: 'rejected', detail };
  // A command that comes twice must not undo a later one.
  if (hasAppliedCommand(patient.history.attributes.save(), id))
    return { parameters: values, outcome: 'duplicate' };
  clock.catchUp(arrivalMs, results);
  const isNew = patient.newestEventMs === null;
  const event = patient.setParameters(command, arrivalMs, results);
  if (isNew) clock.follow([{ events: [event], arrivalMs }], -Infinity);
  return { parameters: values, outcome: 'set', timestamp: isoTime(event.timeMs) };
}

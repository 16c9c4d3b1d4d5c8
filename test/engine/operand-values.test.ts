import { expect, it } from 'vitest';
import { Series } from '../../lib/engine/history/series.ts';
import { layOut } from '../../lib/engine/layout.ts';
import { OperandValues } from '../../lib/engine/operators/operand-values.ts';
import { planWith } from '../support/rules.ts';

const { program } = planWith({ rule: 'last(HR) > 1 AND x_previous(HR, 1) > 1 AND max(HR, 1h) > 1' });
const [{ windows, frame, scenario }] = layOut(program).scenarios;

function patientWith(...values) {
  const series = new Series();
  for (const [index, value] of values.entries()) series.append(index * 1000, value);
  return new OperandValues(windows, () => series);
}

it("a window that patients share shows each their own readings, even after another's instant", () => {
  expect(windows.map(({ shared }) => shared !== null)).toEqual([true, true, false]);
  const [a, b] = [patientWith(70, 71, 72, 73), patientWith(140, 141)];
  const valuesAt = (patient, timeMs) => {
    patient.fill(timeMs, -Infinity);
    return [...frame.operands.values()].map(({ value }) => value);
  };
  for (const _ of ['first', 'again']) {
    expect(valuesAt(a, 2000)).toEqual([72, 71, 72]);
    expect(valuesAt(b, 2000)).toEqual([141, 140, 141]);
  }
  valuesAt(b, 0);
  expect(scenario.operands.map((operand) => a.windowOf(operand).at(0).value)).toEqual([72, 71, 70]);
});

import { both, COMPARISONS, either, opposite, type Verdict } from './compare.ts';
import type { Witness } from './evidence.ts';
import { FUNCTIONS } from './functions.ts';
import { dependenciesOf, named } from './references.ts';
import type { Findings } from './results.ts';
import type { Comparison, Condition, Operand, Quantity } from './scenario.ts';

/**
 * Whether a condition is false only for lack of a value, so that it might still be true.
 * A signal that the patient never had, as `firing` also shows, is not one whose value was lost.
 */
export function lacksData(condition: Condition, firing: Findings, witness: Witness): boolean {
  const { scenario, frame } = witness;
  const wasNeverMeasured = ({ operator, signal }: Operand) =>
    !['count', 'exists', 'missing'].includes(operator) &&
    !witness.wasMeasured(signal) &&
    !firing.readings[signal]?.length;
  const availabilities = new Map<Quantity, boolean>();
  /** Whether it has a value, or could have had one from the signals that this patient has had. */
  const wasAvailable = (quantity: Quantity): boolean => {
    const isAvailable =
      availabilities.get(quantity) ?? (!Number.isNaN(frame.quantity(quantity)()) || couldHaveValue(quantity));
    availabilities.set(quantity, isAvailable);
    return isAvailable;
  };
  const couldHaveValue = (quantity: Quantity): boolean => {
    switch (quantity.kind) {
      case 'trend':
        return wasAvailable(named(scenario.trends, quantity.name).quantity);
      case 'arithmetic':
        return wasAvailable(quantity.left) && wasAvailable(quantity.right);
      case 'function':
        return FUNCTIONS[quantity.name].skipsNulls
          ? quantity.args.some(wasAvailable)
          : quantity.args.every(wasAvailable);
      default:
        return !dependenciesOf(scenario, quantity).operands.some(wasNeverMeasured);
    }
  };
  const compare = (comparison: Comparison): Verdict => {
    const [left, right] = [frame.quantity(comparison.left)(), frame.quantity(comparison.right)()];
    if (!Number.isNaN(left + right)) return COMPARISONS[comparison.operator](left, right);
    return [comparison.left, comparison.right].every(wasAvailable) ? undefined : false;
  };
  const verdicts = new Map<string, Verdict>();
  const judge = (part: Condition): Verdict => {
    switch (part.kind) {
      case 'compare':
        return compare(part);
      case 'not':
        return opposite(judge(part.operand));
      case 'rule':
        if (!verdicts.has(part.name))
          verdicts.set(part.name, judge(named(scenario.rules, part.name).condition));
        return verdicts.get(part.name);
      case 'state': {
        // The state was left for lack of a value if the transition out of it was taken for that.
        const exit = scenario.machine?.transitions.find(
          ({ from, to, condition }) =>
            from === part.name && to === frame.state && frame.condition(condition)(),
        );
        return exit && judge(exit.condition) === undefined ? undefined : frame.state === part.name;
      }
      default:
        return (part.kind === 'and' ? both : either)(judge(part.left), judge(part.right));
    }
  };
  return judge(condition) === undefined;
}

import type { AttributeLookup } from '../domain/population.ts';
import type { NotificationState } from './notification-state.ts';
import { isSameRule, type Policy, type RuleName, route } from './policy.ts';

/** Works out from the policies whom an alert is still to reach, and when. It holds nothing of a patient. */
export class PagingSchedule {
  constructor(readonly policies: readonly Policy[]) {}

  policyOf(rule: RuleName): Policy | undefined {
    return this.policies.find((policy) => isSameRule(policy, rule));
  }

  pagingPolicy(rule: RuleName): Policy | undefined {
    const policy = this.policyOf(rule);
    return policy && !policy.isShadow && policy.actions.length + policy.escalations.length > 0
      ? policy
      : undefined;
  }

  /** Where the patient's present attributes route the first actions and the escalations so far. */
  targetsOf(state: NotificationState, attribute: AttributeLookup): string[] {
    const policy = this.policyOf(state);
    const steps = policy ? [policy, ...policy.escalations.slice(0, state.escalations)] : [];
    return [...new Set(steps.flatMap(({ actions }) => route(actions, attribute)))];
  }

  unnotified(state: NotificationState, attribute: AttributeLookup): string[] {
    return this.targetsOf(state, attribute).filter((target) => !state.told.includes(target));
  }

  isWaiting(state: NotificationState): boolean {
    return state.acknowledgedBy === null && this.pagingPolicy(state) !== undefined;
  }

  escalationMs(state: NotificationState): number {
    return (
      (state.firstPagedMs ?? Infinity) +
      (this.policyOf(state)?.escalations[state.escalations]?.afterMs ?? Infinity)
    );
  }

  repeatMs(state: NotificationState): number {
    return state.told.length === 0
      ? Infinity
      : state.lastPagedMs + (this.policyOf(state)?.repeatMs ?? Infinity);
  }
}

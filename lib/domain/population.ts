import { both, COMPARISONS, either, opposite, type Verdict } from './compare.ts';
import type { AttributeTest, AttributeValue, PopulationCriterion } from './scenario.ts';

export type AttributeLookup = (name: string) => AttributeValue | undefined;

/** Why the patient is outside the population, or null. What is unknown excludes nobody, unless it is required. */
export function exclusionOf(
  population: readonly PopulationCriterion[],
  attribute: AttributeLookup,
): string | null {
  for (const { effect, text, test } of population) {
    const verdict = judge(test, attribute);
    if (effect === 'include' && verdict === false) return `failed include: ${text}`;
    if (effect === 'require' && verdict !== true)
      return `${verdict === false ? 'failed' : 'unknown'} requirement: ${text}`;
    if (effect === 'exclude' && verdict === true) return `excluded by: ${text}`;
  }
  return null;
}

function comparisonsIn(test: AttributeTest): Extract<AttributeTest, { kind: 'compare' }>[] {
  if (test.kind === 'compare') return [test];
  if (test.kind === 'not') return comparisonsIn(test.operand);
  return [...comparisonsIn(test.left), ...comparisonsIn(test.right)];
}

/** The attributes that could not be tested: absent, or of the wrong type. */
export function unknownAttributes(
  population: readonly { test: AttributeTest }[],
  attribute: AttributeLookup,
): string[] {
  const unknown: string[] = [];
  for (const { test } of population) {
    for (const comparison of comparisonsIn(test))
      if (judge(comparison, attribute) === undefined && !unknown.includes(comparison.attribute))
        unknown.push(comparison.attribute);
  }
  return unknown;
}

export function attributesIn(population: readonly { test: AttributeTest }[]): string[] {
  return unknownAttributes(population, () => undefined);
}

/** Text is equal whatever its case, so that "icu" loses no alert written for "ICU". */
export function foldText(value: AttributeValue): string {
  return String(value).trim().toLowerCase();
}

export const TRUTHS = new Map([
  ...['true', 'yes', 'y', '1'].map((word) => [word, true] as const),
  ...['false', 'no', 'n', '0'].map((word) => [word, false] as const),
]);

export function judge(test: AttributeTest, attribute: AttributeLookup): Verdict {
  if (test.kind === 'not') return opposite(judge(test.operand, attribute));
  if (test.kind !== 'compare') {
    const join = test.kind === 'and' ? both : either;
    return join(judge(test.left, attribute), judge(test.right, attribute));
  }
  const actual = foldText(attribute(test.attribute) ?? '');
  if (actual === '') return undefined;
  if (typeof test.value === 'number') {
    const number = Number(actual);
    return Number.isFinite(number) ? COMPARISONS[test.operator](number, test.value) : undefined;
  }
  if (typeof test.value === 'string') return (actual === foldText(test.value)) === (test.operator === '==');
  const truth = TRUTHS.get(actual);
  return truth === undefined ? undefined : (truth === test.value) === (test.operator === '==');
}

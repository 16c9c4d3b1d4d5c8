export const awsError = (name) => Object.assign(new Error(name), { name, $metadata: {} });

const MAX_ROW_BYTES = 399_000;

function holds(clause, row, values) {
  if (clause === 'attribute_not_exists(pk)') return !row;
  const [, name, placeholder] = /^#(\w+) = (:\w+)$/.exec(clause);
  const { S, N } = values[placeholder];
  return row?.[name] !== undefined && row[name].S === S && row[name].N === N;
}

function rangeOf(condition, values) {
  const [, operator, placeholder] = /^pk = :key(?: AND sk (>=|<) (:\w+))?$/.exec(condition);
  if (!operator) return () => true;
  const { S: limit } = values[placeholder];
  return operator === '<' ? (sk) => sk < limit : (sk) => sk >= limit;
}

/** DynamoDB, as far as the pipeline uses it. `onChange` is told of each row that is put or deleted. */
export class Table {
  private readonly items = new Map();
  private readonly dueRows = new Map();

  constructor(
    private readonly random,
    private readonly onChange,
  ) {}

  get(pk, sk) {
    return this.items.get(pk)?.get(sk);
  }

  rowsOf(pk) {
    return [...(this.items.get(pk)?.values() ?? [])];
  }

  get rows() {
    return [...this.items.values()].flatMap((rows) => [...rows.values()]);
  }

  /** The rows in the index of due times. */
  get indexed() {
    return [...this.dueRows.values()];
  }

  put({ Item, ConditionExpression: condition, ExpressionAttributeValues: values }, step) {
    const [pk, sk] = [Item.pk.S, Item.sk.S];
    const old = this.get(pk, sk);
    if (condition && !condition.split(' OR ').some((clause) => holds(clause, old, values)))
      throw awsError('ConditionalCheckFailedException');
    if ((Item.deflated ?? Item.snapshot ?? Item.body)?.B.length > MAX_ROW_BYTES)
      throw awsError('ValidationException');
    if (!this.items.has(pk)) this.items.set(pk, new Map());
    this.items.get(pk).set(sk, Item);
    if (Item.due) this.dueRows.set(pk, Item);
    else if (old?.due) this.dueRows.delete(pk);
    this.onChange(Item, old, step);
  }

  delete({ pk, sk }, step) {
    const old = this.get(pk.S, sk.S);
    if (this.items.get(pk.S)?.delete(sk.S)) this.onChange(undefined, old, step);
  }

  /** Pages end anywhere, and the index, which lags, may leave an item out. */
  query(input, isFaulty) {
    const { ExpressionAttributeValues: values, ExclusiveStartKey: start, Limit = Infinity } = input;
    if (input.IndexName) {
      const isDue = ({ part, due }) =>
        part.S === values[':part'].S && +due.N >= +values[':from'].N && +due.N <= +values[':to'].N;
      return { Items: this.indexed.filter((row) => isDue(row) && !(isFaulty && this.random.chance(0.5))) };
    }
    const isInRange = rangeOf(input.KeyConditionExpression, values);
    const direction = input.ScanIndexForward === false ? -1 : 1;
    const compare = (a, b) => direction * (Number(a.sk.S > b.sk.S) - Number(a.sk.S < b.sk.S));
    const rows = this.rowsOf(values[':key'].S)
      .filter((row) => isInRange(row.sk.S) && (!start || compare(row, start) > 0))
      .sort(compare);
    const limit = Math.min(Limit, this.random.pick([1, 2, 1000, 1000]));
    const Items = rows.slice(0, limit);
    // DynamoDB stops at a limit without looking whether more rows follow.
    const hasMore = Items.length < rows.length || Items.length === Limit;
    return { Items, LastEvaluatedKey: hasMore ? Items.at(-1) : undefined };
  }
}

const PAGE_BYTES = 1024 * 1024;
const MAX_ITEM_BYTES = 400 * 1024;
const MAX_BATCH_KEYS = 100;

export const awsError = (name, message = name) => Object.assign(new Error(message), { name, $metadata: {} });

function bytesOfValue(value) {
  if (value.B) return value.B.length;
  if (value.S !== undefined) return Buffer.byteLength(value.S);
  return value.N ? Math.ceil(value.N.length / 2) + 1 : JSON.stringify(value).length;
}

export const bytesOfItem = (item = {}) =>
  Object.entries(item).reduce((sum, [name, value]) => sum + name.length + bytesOfValue(value), 0);

export const writeUnitsOf = (...items) => Math.ceil(Math.max(1, ...items.map(bytesOfItem)) / 1024);

export const readUnitsOf = (sizeBytes, isConsistent) =>
  Math.ceil(Math.max(1, sizeBytes) / 4096) / (isConsistent ? 1 : 2);

const scalarOf = (value) => (value?.N === undefined ? value?.S : Number(value.N));

const CLAUSES = [
  [/^attribute_not_exists\((\S+)\)$/, (a) => a === undefined],
  [/^attribute_exists\((\S+)\)$/, (a) => a !== undefined],
  [/^begins_with\((\S+), (\S+)\)$/, (a, b) => a?.startsWith(b)],
  [/^(\S+) = (\S+)$/, (a, b) => a === b],
  [/^(\S+) <> (\S+)$/, (a, b) => a !== b],
  [/^(\S+) < (\S+)$/, (a, b) => a < b],
  [/^(\S+) <= (\S+)$/, (a, b) => a <= b],
  [/^(\S+) > (\S+)$/, (a, b) => a > b],
  [/^(\S+) >= (\S+)$/, (a, b) => a >= b],
];

const compiled = new Map();

/** Takes clauses joined by AND and OR. It throws on any other expression, so none is misread. */
function conditionOf(expression) {
  const clauseOf = (text) => {
    const [pattern, holds] = CLAUSES.find(([each]) => each.test(text)) ?? [];
    if (!pattern || text.startsWith('('))
      throw new Error(`The benchmark's table cannot read "${expression}"`);
    return { holds, operands: pattern.exec(text).slice(1) };
  };
  if (!compiled.has(expression)) {
    const plain = expression.replace(/(\S+) BETWEEN (\S+) AND (\S+)/g, '$1 >= $2 AND $1 <= $3');
    compiled.set(
      expression,
      plain.split(' OR ').map((all) => all.split(' AND ').map(clauseOf)),
    );
  }
  return compiled.get(expression);
}

function matches(expression, item, { ExpressionAttributeNames: names, ExpressionAttributeValues: values }) {
  const operandOf = (word) => scalarOf(word[0] === ':' ? values[word] : item?.[names?.[word] ?? word]);
  return conditionOf(expression).some((all) =>
    all.every(({ holds, operands }) => holds(...operands.map(operandOf))),
  );
}

function firstAtOrAfter(items, sortKey) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (items[middle].sk.S < sortKey) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** DynamoDB in memory. Each call adds the units that AWS would bill to `usage`, even if its condition fails. */
export class Table {
  /** For each partition key, its items in the order of their sort keys. */
  partitions = new Map();
  /** The items that are in the index of due times. */
  indexed = new Set();

  GetItem({ Key, ConsistentRead }, usage) {
    const Item = this.#find(Key).old;
    usage.transferredBytes += bytesOfItem(Item);
    usage.readUnits += readUnitsOf(bytesOfItem(Item), ConsistentRead);
    return { Item };
  }

  BatchGetItem({ RequestItems }, usage) {
    const [[table, { Keys, ConsistentRead }]] = Object.entries(RequestItems);
    if (Keys.length > MAX_BATCH_KEYS) throw awsError('ValidationException', 'Too many items requested');
    const items = Keys.flatMap((Key) => this.GetItem({ Key, ConsistentRead }, usage).Item ?? []);
    return { Responses: { [table]: items } };
  }

  PutItem(input, usage) {
    // The caller may reuse its buffers, and the SDK returns plain arrays of bytes.
    const copyOf = ([name, value]) => [name, value.B ? { B: new Uint8Array(value.B) } : value];
    const item = Object.fromEntries(Object.entries(input.Item).map(copyOf));
    if (bytesOfItem(item) > MAX_ITEM_BYTES) throw awsError('ValidationException', 'The item is too large');
    return this.#write(input, item, item, usage);
  }

  DeleteItem(input, usage) {
    return this.#write(input, input.Key, undefined, usage);
  }

  Query(input, usage) {
    const Items = [];
    let sizeBytes = 0;
    let LastEvaluatedKey;
    for (const item of this.#candidates(input)) {
      if (!matches(input.KeyConditionExpression, item, input)) continue;
      Items.push(item);
      sizeBytes += input.IndexName ? bytesOfItem({ pk: item.pk, sk: item.sk }) : bytesOfItem(item);
      if (Items.length !== input.Limit && sizeBytes < PAGE_BYTES) continue;
      LastEvaluatedKey = { pk: item.pk, sk: item.sk };
      break;
    }
    usage.transferredBytes += sizeBytes;
    usage.readUnits += readUnitsOf(sizeBytes, input.ConsistentRead);
    return { Items, LastEvaluatedKey };
  }

  *items() {
    for (const items of this.partitions.values()) yield* items;
  }

  *#candidates({ IndexName, KeyConditionExpression, ExpressionAttributeValues: values, ...input }) {
    if (input.FilterExpression || (IndexName && input.ExclusiveStartKey))
      throw new Error("The benchmark's table has no filters, and one page of its index");
    if (IndexName) return yield* this.indexed;
    const items = this.partitions.get(values[/^\S+ = (:\w+)/.exec(KeyConditionExpression)[1]].S) ?? [];
    const lowest = /(?:>=?|BETWEEN) (:\w+)/.exec(KeyConditionExpression)?.[1];
    const first = lowest ? firstAtOrAfter(items, values[lowest].S) : 0;
    const after = input.ExclusiveStartKey?.sk.S;
    if (input.ScanIndexForward === false)
      return yield* items.slice(first, after && firstAtOrAfter(items, after)).reverse();
    for (let index = after ? firstAtOrAfter(items, `${after}\0`) : first; index < items.length; index++)
      yield items[index];
  }

  #find({ pk, sk }) {
    if (!this.partitions.has(pk.S)) this.partitions.set(pk.S, []);
    const items = this.partitions.get(pk.S);
    const index = firstAtOrAfter(items, sk.S);
    return { items, index, old: items[index]?.sk.S === sk.S ? items[index] : undefined };
  }

  #write(input, key, item, usage) {
    const { items, index, old } = this.#find(key);
    usage.transferredBytes += bytesOfItem(item);
    usage.writeUnits += writeUnitsOf(old, item);
    if (input.ConditionExpression && !matches(input.ConditionExpression, old, input))
      throw awsError('ConditionalCheckFailedException');
    // The index is written for an entry that goes, and for one that comes.
    if (old?.due?.N !== item?.due?.N) usage.writeUnits += Number(!!old?.due) + Number(!!item?.due);
    items.splice(index, old ? 1 : 0, ...(item ? [item] : []));
    this.indexed.delete(old);
    if (item?.due) this.indexed.add(item);
    return {};
  }
}

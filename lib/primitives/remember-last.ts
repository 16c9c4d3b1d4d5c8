/** Keeps the last result, for a function that is mostly called with the same key several times in a row. */
export function rememberLast<Key, Result>(compute: (key: Key) => Result): (key: Key) => Result {
  let last: { key: Key; result: Result } | undefined;
  return (key) => {
    if (!last || key !== last.key) last = { key, result: compute(key) };
    return last.result;
  };
}

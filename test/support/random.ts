/** A small seeded generator, so that a failing case is repeated from its seed alone. */
export function randomFrom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  for (let warm = 0; warm < 8; warm++) next();
  const int = (least, greatest) => least + Math.floor(next() * (greatest - least + 1));
  return {
    next,
    int,
    chance: (probability) => next() < probability,
    pick: (choices) => choices[int(0, choices.length - 1)],
    list: (least, greatest, make) => Array.from({ length: int(least, greatest) }, (_, index) => make(index)),
  };
}

/** `SEEDS=5000` tries more, and `FIRST_SEED=17` starts elsewhere. */
export const seeds = (usual) =>
  Array.from(
    { length: Number(process.env.SEEDS ?? usual) },
    (_, index) => index + Number(process.env.FIRST_SEED ?? 0),
  );

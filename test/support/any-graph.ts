import fc from "fast-check";

const index = fc.nat(11);
const width = fc.constantFrom(1, 2, 3, 5, 5, 5, 8, 11);
const factor = fc.constantFrom(1, -1, 2, 0.5, -0.3, 0);
const coefficients = fc.constantFrom(
  [0, 1, 1],
  [0, 0, 1],
  [0.25, -1],
  [0.1, 0.5, 0.25],
  [0, 1, 0.5, -0.1],
  [0.5, 0.2, 0, -0.004],
  [0, 0.5, 0, 0, 0, 0.01],
);

/** Each makes a batch from the latest one. */
const LAYERS = {
  matmul: ({ g, weights }, x, { width, pick }) => g.matmul(x, weights([x.shape.width, width], pick)),
  transposed: ({ g, weights }, x, { width, pick }) =>
    g.matmul(x, weights([width, x.shape.width], pick), { transposed: true }),
  bias: ({ g, weights }, x, { pick }) => g.add(x, weights([x.shape.width], pick)),
  gain: ({ g, weights }, x, { pick }) => g.multiply(weights([x.shape.width], pick), x),
  polynomial: ({ g }, x, { coefficients }) => g.polynomial(x, coefficients),
  scale: ({ g }, x, { factor }) => g.scale(x, factor),
  stop: ({ g }, x, { factor }) => g.weightedSum([g.stopGradient(x), x], [0.5, factor / 2]),
  join: ({ g, earlier }, x, { pick, factor }) => g.weightedSum([x, earlier(x, pick)], [0.5, factor]),
  gate: ({ g, earlier }, x, { pick }) => g.multiply(x, earlier(x, pick)),
  skip: ({ g, weights }, x, { pick, coefficients }) =>
    g.add(x, g.polynomial(g.matmul(x, weights([x.shape.width, x.shape.width], pick)), coefficients)),
  centre: ({ g }, x) => g.weightedSum([x, g.stopGradient(g.sumBatch(x))], [1, -0.1]),
  attend: ({ g }, x) => g.scale(g.matmul(x, g.stopGradient(g.outer(x, x))), 0.05),
};

/** Each updates the parameter `p`, or does not. `twin` declares another of its size. */
const RULES = {
  descent: (g, p, slope) => g.update(p, g.subtract(p, g.timesRate(slope))),
  fixedRate: (g, p, slope) => g.update(p, g.weightedSum([p, slope], [0.99, -0.002])),
  frozen: () => {},
  relative: (g, p, slope) => g.update(p, g.subtract(p, g.timesRate(g.multiply(p, slope)))),
  bent: (g, p, slope) => g.update(p, g.polynomial(g.subtract(p, g.timesRate(slope)), [0, 0.9, -1])),
  momentum(g, p, slope, twin) {
    const velocity = twin();
    const next = g.add(g.scale(velocity, 0.5), g.timesRate(slope));
    g.update(velocity, next);
    g.update(p, g.subtract(p, next));
  },
  delayed(g, p, slope, twin) {
    const pending = twin();
    g.update(pending, g.timesRate(slope));
    g.update(p, g.subtract(p, pending));
  },
  logged(g, p, slope, twin) {
    g.update(twin(), g.timesRate(g.timesRate(g.multiply(slope, slope))));
    g.update(p, g.subtract(p, g.timesRate(slope)));
  },
  swapped(g, p, slope, twin) {
    const other = twin();
    g.update(other, g.subtract(p, g.timesRate(slope)));
    g.update(p, other);
  },
};

function recipeOf(kinds, rules, pick) {
  const kind = fc.constantFrom("matmul", "matmul", "polynomial", ...kinds);
  return fc.record({
    width,
    layers: fc.array(fc.record({ kind, pick, width, factor, coefficients }), { maxLength: 9, size: "max" }),
    rules: fc.array(fc.constantFrom(...rules), { minLength: 1, maxLength: 3 }),
    outputs: fc.array(index, { maxLength: 2 }),
    sideLoss: fc.option(index, { freq: 2 }),
    penalty: fc.option(index, { freq: 2 }),
    unused: fc.boolean(),
  });
}

/** What `buildFrom` makes a graph of. Indices wrap around, so every recipe is well-formed however it shrinks. */
export const anyRecipe = recipeOf(Object.keys(LAYERS), Object.keys(RULES), index);

/** Those whose rows never meet, whose weights are parameters as they stand, and whose updates are weighted sums. */
export const anyRecipeForDiagonals = recipeOf(
  Object.keys(LAYERS).filter((kind) => !["centre", "attend"].includes(kind)),
  ["descent", "fixedRate", "frozen", "momentum", "delayed", "swapped"],
  index.filter((pick) => pick !== 7 && pick !== 9),
);

const at = (list, i) => list[i % list.length];
const sizeOf = ({ shape }) => (shape.kind === "matrix" ? [shape.inputs, shape.units] : [shape.width]);

/** The values below `root`. `stops` ends the walk at some of them. */
export function valuesBelow(root, stops = () => false) {
  const found = new Set([root]);
  for (const value of found) if (!stops(value)) for (const arg of value.args) found.add(arg);
  return [...found];
}

/** A network, its loss, and the parameters that the loss has a gradient for. */
export function lossFrom(g, recipe) {
  const [batches, parameters] = [[g.input("x", recipe.width)], []];
  const declare = (size) => {
    parameters.push(g.parameter(`p${parameters.length}`, size, { initialBound: 0.3 }));
    return parameters.at(-1);
  };
  const tools = {
    g,
    /** A new parameter, a shared one, or a function of some. */
    weights(size, pick) {
      const shared = parameters.find((each) => `${sizeOf(each)}` === `${size}`);
      const value = (pick % 2 === 0 && shared) || declare(size);
      if (pick === 7) return g.polynomial(value, [0.1, 1, 1]);
      return pick === 9 ? g.add(value, g.multiply(value, shared ?? value)) : value;
    },
    earlier(like, pick) {
      const { width } = like.shape;
      const alike = batches.filter(({ shape }) => shape.width === width);
      return pick === 11 ? g.input(`side${width}`, width) : at(alike, pick);
    },
  };
  for (const each of recipe.layers) batches.push(LAYERS[each.kind](tools, batches.at(-1), each));

  const scores = g.matmul(batches.at(-1), declare([batches.at(-1).shape.width, 3]));
  const losses = [g.squaredError(g.subtract(scores, g.input("y", 3)))];
  if (recipe.sideLoss !== null) {
    const side = at(batches, recipe.sideLoss);
    losses.push(g.scale(g.dot(side, tools.earlier(side, 0)), 0.1));
  }
  if (recipe.penalty !== null) losses.push(g.scale(g.squaredError(at(parameters, recipe.penalty)), 0.01));
  const loss = g.add(...losses);
  const reached = valuesBelow(loss, ({ op }) => op === "stopGradient");
  return { loss, batches: [scores, ...batches], parameters: parameters.filter((each) => reached.includes(each)) };
}

export function buildFrom(g, recipe) {
  const { loss, batches, parameters } = lossFrom(g, recipe);
  parameters.forEach((p, i) => {
    const rule = at(recipe.rules, i);
    const twin = () => g.parameter(`${p.name}.twin`, sizeOf(p), { initialBound: 0.01 });
    RULES[rule === "frozen" && i === parameters.length - 1 ? "descent" : rule](g, p, g.gradient(loss, p), twin);
  });
  if (recipe.unused) g.parameter("unused", [3, 2]);
  const rowWise = batches.filter((each) => !valuesBelow(each).some(({ op }) => op === "outer" || op === "sumBatch"));
  for (const [i, pick] of recipe.outputs.entries()) g.output(`output${i}`, at(rowWise, pick));
}

// node scripts/stages.mjs > docs/internals/stages.md
// Prints one tiny model at each stage of the compiler. A test fails if the page differs.
import { compile, defineModel, printModel } from "blindgrad";

/** The schedule repeats one pattern, so its start says enough. */
const SCHEDULE_LINES = 16;

const model = defineModel({
  name: "tiny",
  input: 2,
  dense: [4],
  output: 2,
  bias: false,
  train: { batch: 2, rate: 0.01, momentum: 0 },
  crypto: { security: "none", ring: 2 ** 8 },
});
const compiled = compile(model);
const { tile, ringDimension, levelsPerStep, stepsPerBootstrap, parameters, rotationKeys } = compiled.report;
const slots = ringDimension / 2;

const fenced = (language, text) => `\`\`\`${language}\n${text.trimEnd()}\n\`\`\``;

function listing(stage, most = Infinity) {
  const { nodes, results } = compiled.stage(stage);
  const lines = nodes.slice(0, most).map(({ text }, id) => `%${id} = ${text}`);
  const ending =
    nodes.length > most
      ? [`… and ${nodes.length - most} more`]
      : results.map(({ name, value }) => `${name} ← %${value}`);
  return fenced("text", [...lines, ...ending].join("\n"));
}

console.log(`# One model at each stage

This is one training step on its way through [the compiler](compiler.md). \`scripts/stages.mjs\` writes the page from
[\`compiled.stage\`](../reference/graphs.md#walking-the-stages). \`%n\` names a value, and \`←\` marks a result.

${fenced("mlp", printModel(model))}

## \`source\`: as written

The forward pass, the loss and the updates, each with its shape. Gradients are only asked for.

${listing("source")}

## \`tensor\`: gradients derived

The loss is gone. The error flows back through the transposed weights and the slope 2z + 1, and each matrix's gradient is
an \`outer\` product.

${listing("tensor")}

## \`grid\`: laid over a tile

Each value has an extent in [lanes × rows × columns](compiler.md#tiles-and-sums), and is copied along an axis marked \`*\`.
A matrix product has become a slot-wise product and a \`reduce\`: over rows for the first layer, over columns for the
second. The rate, the masks and the slope have moved onto factors that are ready early, off
[the longest path](compiler.md#levels).

${listing("grid")}

## \`ckks\`: single ciphertexts

The planner chose a tile of ${tile.lanes} × ${tile.rows} × ${tile.columns}, in ${slots} slots. Each \`reduce\` has become rotations: \`by 0 + 1 + 2 + 3\` adds
up four rotated copies, and ${slots - 4} is four slots backwards. Both matrices are
[bundled](compiler.md#bundles-and-the-refresh) in \`state0\`, so they share one sum over lanes and one update.

${listing("ckks")}

## \`schedule\`: levels and rescales

\`@\` gives each value's level. A product is relinearised and rescaled, and \`multiplyPlain\` by 1 brings a value down to
the level of its user.

${listing("schedule", SCHEDULE_LINES)}

A step takes ${levelsPerStep} levels. The finished plan refreshes the state every ${stepsPerBootstrap} steps, on a chain of ${parameters.levels} levels and with ${rotationKeys}
rotation keys. [\`compile --emit ir\`](../reference/commands.md#compile) prints all of its programs.`);

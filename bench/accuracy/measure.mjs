// One row: its plan, its noisy runs and the plain network, each from the cache where it can be.
import { parseModel } from "../../dist/dsl/index.js";
import { compileModel } from "../../dist/planner/compile.js";
import { prepareExperiment } from "../../dist/roles/local/experiment.js";
import { traineeOfModel } from "../../dist/roles/trainee.js";
import { cached, digestOfFiles } from "./cache.mjs";
import { RELU_SOURCE, trainRelu } from "./relu.mjs";
import { splitsOf } from "./splits.mjs";
import { trainAndScore } from "./train.mjs";

function once(make) {
  let value;
  return () => (value ??= make());
}

/** `runs` and `relu` hold a list for each seed, with a score for each split. */
export async function measure(row, { folder, scratch, seeds, withRelu }) {
  const { name, set, text } = row;
  const model = parseModel(text, `${name}.mlp`);
  const splits = await splitsOf(set, folder, scratch);
  const files = digestOfFiles(splits.flatMap(({ data, test }) => [...data, test]));
  const experiments = once(() => Promise.all(splits.map((split) => prepareExperiment(traineeOfModel(model), split))));
  const compilation = once(() => compileModel(model));

  const plan = await cached(`${name}.plan`, text, () => {
    const { parameters, predicted, training } = compilation().plan;
    return { logRing: parameters.logRing, steps: training.steps, ...predicted };
  });
  const runs = [];
  for (const seed of seeds) {
    const scores = await cached(`${set}.seed-${seed}`, [text, files], async () => {
      console.error(`${name}: simulating seed ${seed}`);
      const all = await experiments();
      return Promise.all(all.map((experiment) => trainAndScore(experiment, compilation(), seed)));
    });
    const remarks = scores.flatMap(({ diverged, notes }) => notes ?? [diverged]);
    for (const remark of new Set(remarks)) console.error(`${name}, seed ${seed}: ${remark}`);
    runs.push(scores);
  }
  const relu =
    withRelu &&
    (await cached(`${name}.relu`, [model.network, model.data, files, seeds, RELU_SOURCE], async () => {
      console.error(`${name}: training the ReLU network`);
      return trainRelu(model.network, await experiments(), seeds, scratch);
    }));
  const { inputs, hidden, outputs } = model.network;
  return { ...row, network: [inputs, ...hidden.map(({ units }) => units), outputs].join("-"), plan, runs, relu };
}

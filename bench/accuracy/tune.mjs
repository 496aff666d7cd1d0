// Scores changes to a row's model file on a validation part of its training rows. No test row is scored.
import { parseModel } from "../../dist/dsl/index.js";
import { prepareExperiment } from "../../dist/roles/local/experiment.js";
import { traineeOfModel } from "../../dist/roles/trainee.js";
import { InputError } from "../../dist/support/errors.js";
import { command, withScratch } from "./command.mjs";
import { selectRows } from "./rows.mjs";
import { isPresent, sourceOf, splitsOf } from "./splits.mjs";
import { trainAndScore } from "./train.mjs";

const VALIDATION = 1 / 6;

function withSetting(text, setting) {
  const [key] = setting.split(" ");
  const lines = text.split("\n");
  const at = lines.findIndex((line) => line.trim().startsWith(`${key} `));
  if (at < 0) throw new InputError(`The model file has no \`${key}\` line to change. Add one first.`);
  return lines.with(at, setting).join("\n");
}

const program = command("node bench/accuracy/tune.mjs")
  .argument("<row>", "a row or a data set")
  .argument("<candidates...>", 'settings to replace, such as "rate 0.001, clip none"')
  .parse();
const [wanted, candidates] = program.processedArgs;
const { data: folder } = program.opts();

await withScratch(async (scratch) => {
  for (const { name, set, text } of selectRows([wanted])) {
    if (!isPresent(set, folder)) throw new InputError(`${sourceOf(set, folder)} is missing. Check --data.`);
    const splits = await splitsOf(set, folder, scratch);
    if (splits.length > 1) {
      throw new InputError(`${name} is cross-validated, so each of its rows is a test row. Tune another.`);
    }
    for (const candidate of candidates) {
      const model = parseModel(
        candidate
          .trim()
          .split(/\s*,\s*/)
          .reduce(withSetting, text),
        name,
      );
      const experiment = await prepareExperiment(traineeOfModel(model), { data: splits[0].data, holdout: VALIDATION });
      const { diverged, accuracy } = await trainAndScore(experiment, null, model.train.seed);
      console.log(`${name}  ${candidate}  ${diverged ?? `${(100 * accuracy).toFixed(2)}% on validation rows`}`);
    }
  }
});

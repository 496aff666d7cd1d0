// `npm run accuracy`: the paper's accuracy tables, simulated with each plan's noise. See docs/reference/accuracy.md.
import { range } from "../../dist/support/arrays.js";
import { InputError } from "../../dist/support/errors.js";
import { command, withScratch } from "./command.mjs";
import { measure } from "./measure.mjs";
import { hasScikitLearn } from "./relu.mjs";
import { selectRows, TABLES } from "./rows.mjs";
import { isPresent, sourceOf } from "./splits.mjs";
import { markdownTable } from "./table.mjs";

const program = command("npm run accuracy --")
  .argument("[rows...]", "rows, such as mnist-emlp-1, or data sets, such as letter (default: all)")
  .option("--seeds <count>", "how many seeds, counted from 0", "3")
  .option("--no-relu", "leave out the scikit-learn network")
  .parse();
const { data: folder, seeds: count, relu } = program.opts();

await withScratch(async (scratch) => {
  if (!/^[1-9]\d{0,2}$/.test(count)) throw new InputError(`--seeds ${count} is not a count. Give one from 1 to 999.`);
  const wanted = selectRows(program.args);
  const rows = wanted.filter(({ set }) => isPresent(set, folder));
  const missing = new Set(wanted.filter((row) => !rows.includes(row)).map(({ set }) => sourceOf(set, folder)));
  const absent = [...missing].join(", ");
  if (rows.length === 0)
    throw new InputError(`Not found: ${absent}. Give --data a folder as in docs/reference/accuracy.md.`);
  if (missing.size > 0) console.error(`Not found, so their rows are left out: ${absent}.`);
  const withRelu = relu && hasScikitLearn();
  if (relu && !withRelu) {
    console.error(
      "python3 with scikit-learn is missing, so the ReLU column is left out. Run `pip install scikit-learn`.",
    );
  }

  const seeds = range(Number(count));
  const results = [];
  for (const row of rows) results.push(await measure(row, { folder, scratch, seeds, withRelu }));
  console.log(
    `Test accuracy after the last step, simulated in noisy mode: mean ± deviation of seeds ${seeds.join(", ")}.`,
  );
  for (const title of TABLES) {
    const part = results.filter(({ table }) => table === title);
    if (part.length > 0) console.log(`\n### ${title}\n\n${markdownTable(part)}`);
  }
});

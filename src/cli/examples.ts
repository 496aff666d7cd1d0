// An example at the end of each command's help.

import type { Command } from "commander";

const EXAMPLES: Readonly<Record<string, readonly string[]>> = {
  summary: ["north.csv --label ill -o north.json"],
  init: ["patients.csv --label ill -o model.mlp", "--summary north.json south.json -o model.mlp"],
  tune: ["model.mlp --data patients.csv --minutes 5 -o model.mlp"],
  plan: ["model.mlp --html plan.html"],
  compile: ["model.mlp --emit cpp -o trainer"],
  simulate: ["model.mlp --data patients.csv --holdout 0.2 -o weights.json"],
  run: ["model.mlp --data patients.csv --holdout 0.2 -o weights.json"],
  keygen: ["model.mlp --summary north.json south.json -o keys"],
  invite: ["model.mlp --parties north,south --summary north.json south.json -o exchange"],
  join: ["exchange --as north -o north"],
  assemble: ["exchange -o server"],
  encrypt: ["keys/public --data north.csv --holdout 0.15 -o north.bg"],
  train: ["keys/server --data north*.bg south*.bg -o run --scores scores.bg --extract weights.bg"],
  worker: ["keys/server --queue redis://127.0.0.1:6379"],
  predict: [
    "--weights weights.json --data new.csv -o answers.csv",
    "keys/server --run run --data new.bg -o answers.bg",
  ],
  score: ["--weights weights.json --data test.csv", "keys/server --run run --data north.holdout.bg -o scores.bg"],
  extract: ["keys/server --run run -o weights.bg"],
  audit: ["north/secret weights.bg --exchange exchange --data north*.bg south*.bg"],
  unlock: ["north/secret weights.bg -o north.share"],
  decrypt: [
    "keys/secret weights.bg -o weights.json",
    "north/secret weights.bg --shares north.share south.share -o weights.json",
  ],
  export: ["weights.json --probabilities -o model.onnx"],
  import: ["logistic.onnx --data patients.csv --label ill -o weights.json --model-output model.mlp"],
  setup: [""],
  calibrate: [""],
};

export function addExamples(program: Command): void {
  for (const command of program.commands) {
    const lines = EXAMPLES[command.name()].map((args) => `  blindgrad ${command.name()} ${args}`.trimEnd());
    command.addHelpText("after", `\nExample${lines.length > 1 ? "s" : ""}:\n${lines.join("\n")}`);
  }
}

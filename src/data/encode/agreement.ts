import { LIMITS } from "../../ir/limits.js";
import type { Model } from "../../model/model.js";
import { InputError } from "../../support/errors.js";
import { formatCount } from "../../support/format.js";
import { list, quote } from "../../support/messages.js";
import { formatSize } from "../read/resize.js";
import {
  answerWeightsOf,
  classWeightsOf,
  fitsOutputs,
  imageOf,
  inputCount,
  outputCount,
  type Schema,
  schemaVersion,
} from "./schema.js";

/** The model with the schema's widths where it says `auto`, and with its class weights, since it replaces the data block. */
export function sizedBy(model: Model, schema: Schema): Model {
  const { autoInputs, autoOutputs, ...network } = model.network;
  const inputs = autoInputs ? inputCount(schema) : network.inputs;
  // A hint of one score for two classes is kept.
  const outputs = autoOutputs && !fitsOutputs(schema, network.outputs) ? outputCount(schema) : network.outputs;
  if (inputs < 1 || inputs > LIMITS.units) {
    throw new InputError(
      `The data makes ${inputs} inputs, and a model takes 1 to ${LIMITS.units}. Change \`ignore\`, or add \`components 64\`.`,
    );
  }
  const { data } = model;
  const balance = (classWeightsOf(schema) ?? answerWeightsOf(schema)) && (data.balance ?? "on");
  const weigh = answerWeightsOf(schema) ? "answers" : classWeightsOf(schema) ? data.weigh && "loss" : data.weigh;
  return { ...model, network: { ...network, inputs, outputs }, data: { ...data, balance, ...(weigh && { weigh }) } };
}

/** For planning with no data at hand. */
export function sizedByHints(model: Model): Model {
  const { autoInputs: _inputs, autoOutputs: _outputs, ...network } = model.network;
  const { task, labels, components, image } = model.data;
  const inputs = network.inputs || (components ?? (image ? image.width * image.height : 0));
  const outputs = network.outputs || (task === "regress" ? Math.max(1, labels.length) : 0);
  if (inputs > 0 && outputs > 0) return { ...model, network: { ...network, inputs, outputs } };
  const name = inputs === 0 ? "input" : "output";
  throw new InputError(
    `\`${name} auto\` cannot be planned without its width. Give --schema with a schema, weights or the public keys, ` +
      `or add a hint, as in \`${name} auto 10\`.`,
  );
}

/**
 * Refuses a model whose task, `input` or `output` is not the schema's, with the right value and the reason. A schema is
 * fitted by the model's data block, or given in a schema file or weights.
 */
export function checkAgreement({ network, data }: Model, schema: Schema, origin: "fitted" | "given" = "given"): void {
  if (data.task !== schema.task) {
    throw new InputError(
      `The model has \`task ${data.task}\`, but the given schema is for \`task ${schema.task}\`. ` +
        "Change the model's task, or give a schema or weights for that task.",
    );
  }
  const faults: string[] = [];
  if (network.inputs !== inputCount(schema)) faults.push(inputFault(network.inputs, schema));
  if (!fitsOutputs(schema, network.outputs)) faults.push(outputFault(network.outputs, schema, origin === "fitted"));
  if (faults.length > 0) throw new InputError(faults.join("\n"));
}

function inputFault(inputs: number, schema: Schema): string {
  const needed = inputCount(schema);
  const start = `The model has \`input ${inputs}\`, but the data makes ${formatCount(needed, "feature")}`;
  if (schema.projection) return `${start}: its principal components. Write \`input auto\`.`;
  const image = imageOf(schema.features);
  if (image) return `${start}: one for each pixel of a ${formatSize(image)} image. Write \`input ${needed}\`.`;
  const numbers = schema.features.filter((feature) => feature.kind === "number").map(({ name }) => name);
  // Widest first, so that a column of ids is never cut from the list.
  const sources = schema.features
    .filter((feature) => feature.kind === "category")
    .sort((a, b) => b.categories.length - a.categories.length)
    .map(({ name, categories }) => `${categories.length} from the categories of ${quote(name)}`);
  if (numbers.length > 0) sources.unshift(`${formatCount(numbers.length, "number column")} (${list(numbers)})`);
  if (schemaVersion(schema) > 1) return `${start}. Write \`input auto\`.`;
  return `${start}: ${list(sources, String)}. Write \`input ${needed}\`.`;
}

function outputFault(outputs: number, schema: Schema, fitted: boolean): string {
  const start = `The model has \`output ${outputs}\`, but`;
  if (schema.task === "regress") {
    const names = schema.targets.map(({ name }) => name);
    return `${start} the data has ${formatCount(names.length, "target")} (${list(names)}). Write \`output ${names.length}\`.`;
  }
  const { name, classes } = schema.label;
  const otherwise = fitted ? "check `label` and `task` in the data block" : "give a schema or weights for this model";
  return (
    `${start} the label ${quote(name)} has ${classes.length} classes (${list(classes)}). ` +
    `Write \`output ${classes.length}\`, or ${otherwise}.`
  );
}

import { InputError } from "../support/errors.js";
import type { Activated } from "./activations.js";
import { activationOf } from "./activations.js";
import type { Network, TrainSettings } from "./model.js";

/** A weight matrix of the model. Its parameters are named `<name>.weights` and, with bias, `<name>.bias`. */
export interface Layer {
  readonly name: string;
  readonly inputs: number;
  readonly units: number;
  readonly bias: boolean;
  /** A hidden layer's activation. Null for a classifier, which reads the hidden layer before it. The last is `output`. */
  readonly hidden: Activated | null;
}

/** As much of a model as fixes its layers. */
export interface Architecture {
  readonly network: Network;
  readonly train: Pick<TrainSettings, "learning" | "emphasis">;
}

/** The model's layers in the order of the weights file. */
export function layersOf({ network, train }: Architecture): Layer[] {
  const layers: Layer[] = [];
  const { bias, outputs } = network;
  let inputs = network.inputs;
  network.hidden.forEach((layer, i) => {
    layers.push({ name: `dense${i + 1}`, inputs, units: layer.units, bias, hidden: activationOf(layer) });
    inputs = layer.units;
    if (train.learning === "local" && i < network.hidden.length - 1) {
      layers.push({ name: `dense${i + 1}.exit`, inputs, units: outputs, bias, hidden: null });
    }
  });
  return [...layers, { name: "output", inputs, units: outputs, bias, hidden: null }];
}

/** Exits count from 1, and the default is the last. */
export function chooseExit(names: readonly string[], exit: number = names.length): string {
  if (names.length === 0) throw new InputError("This graph has no output to predict. Declare one, and make new keys.");
  if (names[exit - 1] !== undefined) return names[exit - 1];
  const choices = names.map((name, i) => `${i + 1} for ${JSON.stringify(name)}`);
  throw new InputError(`The model has no output number ${exit}. Give --exit ${choices.join(", ")}.`);
}

import type { Model } from "./model.js";

/** A weight matrix of the model. Its parameters are named `<name>.weights` and, with bias, `<name>.bias`. */
export interface Layer {
  readonly name: string;
  readonly inputs: number;
  readonly units: number;
  /** A hidden layer, or a classifier that reads the hidden layer before it. The last classifier is `output`. */
  readonly role: "hidden" | "exit";
}

/** The model's layers in the order of the weights file. */
export function layersOf({ network, train }: Pick<Model, "network" | "train">): Layer[] {
  const layers: Layer[] = [];
  let inputs = network.inputs;
  network.hidden.forEach(({ units }, i) => {
    layers.push({ name: `dense${i + 1}`, inputs, units, role: "hidden" });
    inputs = units;
    if (train.learning === "local" && i < network.hidden.length - 1) {
      layers.push({ name: `dense${i + 1}.exit`, inputs, units: network.outputs, role: "exit" });
    }
  });
  return [...layers, { name: "output", inputs, units: network.outputs, role: "exit" }];
}

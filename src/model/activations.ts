// The activations that a hidden layer can have. Each is a polynomial, since ciphertexts can only be added and
// multiplied. The language, training, the weights file and ONNX all take them from this table.

import { z } from "zod";

/** How a model, a key folder and a weights file all name a layer's activation. */
export const ActivationFields = z.object({ activation: z.enum(["polyrelu", "square"]) });
export type Activated = z.infer<typeof ActivationFields>;
export type Activation = Activated["activation"];

/** Each gives its coefficients, from the constant up. */
const ACTIVATIONS: Record<Activation, (layer: Activated) => readonly number[]> = {
  polyrelu: () => [0, 1, 1],
  square: () => [0, 0, 1],
};

export const ACTIVATION_NAMES = ActivationFields.shape.activation.options;

export function coefficientsOf(layer: Activated): readonly number[] {
  return ACTIVATIONS[layer.activation](layer);
}

/** Just those fields of a layer. Null for a classifier, which has none. */
export function activationOf({ activation }: Partial<Activated>): Activated | null {
  return activation ? { activation } : null;
}

/** As a model file writes it. */
export function describeActivation({ activation }: Activated): string {
  return activation;
}

/** Why these fields do not go together, if they do not. */
export function activationFault(_layer: Activated): string | undefined {
  return undefined;
}

/** The first version of the stored formats that has this activation. */
export function activationVersion(_layer: Activated): number {
  return 1;
}

// The activations that a hidden layer can have. Each is a polynomial, since ciphertexts can only be added and
// multiplied. The language, training, the weights file and ONNX all take them from this table.

import { z } from "zod";

/** A higher degree would take another level in each direction. */
const HIGHEST_DEGREE = 7;

/** How a model, a key folder and a weights file all name a layer's activation. */
export const ActivationFields = z.object({
  activation: z.enum(["polyrelu", "square", "polynomial"]),
  /** Of `polynomial` only, from the constant up. */
  coefficients: z.array(z.number()).readonly().optional(),
});
export type Activated = z.infer<typeof ActivationFields>;
export type Activation = Activated["activation"];

/** Each gives its coefficients, from the constant up. */
const ACTIVATIONS: Record<Activation, (layer: Activated) => readonly number[]> = {
  polyrelu: () => [0, 1, 1],
  square: () => [0, 0, 1],
  polynomial: ({ coefficients = [] }) => coefficients,
};

export const ACTIVATION_NAMES = ActivationFields.shape.activation.options;

export function coefficientsOf(layer: Activated): readonly number[] {
  return ACTIVATIONS[layer.activation](layer);
}

/** Just those fields of a layer. Null for a classifier, which has none. */
export function activationOf({ activation, coefficients }: Partial<Activated>): Activated | null {
  return activation ? { activation, ...(coefficients && { coefficients }) } : null;
}

/** As a model file writes it. */
export function describeActivation({ activation, coefficients }: Activated): string {
  return coefficients ? `${activation} ${coefficients.join(", ")}` : activation;
}

/** Why these fields do not go together, if they do not. */
export function activationFault({ activation, coefficients }: Activated): string | undefined {
  if (activation !== "polynomial") return coefficients && `${activation} takes no coefficients`;
  const degree = coefficients?.findLastIndex((coefficient) => coefficient !== 0) ?? 0;
  return degree >= 1 && degree <= HIGHEST_DEGREE
    ? undefined
    : `a polynomial's degree must be from 1 to ${HIGHEST_DEGREE}`;
}

/** The first version of the stored formats that has this activation. */
export function activationVersion({ activation }: Activated): number {
  return activation === "polynomial" ? 2 : 1;
}

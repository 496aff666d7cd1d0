// A run's own plan comes from the server, so the key holder checks it as `keygen` checked the first.

import type { Plan } from "../../ir/plan.js";
import { describeShape } from "../../ir/tensor.js";
import { layersOf } from "../../model/layers.js";
import { withNoise } from "../../planner/cost/plan-noise.js";
import { verify } from "../../runtime/verify.js";
import type { Checkpoint } from "../../store/checkpoint.js";
import { malformed } from "../../store/header.js";
import type { StoredArchitecture } from "../../store/key-folder.js";

/** The checkpoint's plan, with its noise worked out anew: weights are rounded by it, which protects the key. */
export async function checkedPlan(
  { own, plan, keys, file }: Checkpoint,
  ofKeys: StoredArchitecture | null,
): Promise<Plan> {
  if (!own) return plan;
  try {
    const architecture = own.architecture ?? ofKeys;
    if (architecture && ofKeys) requireLayers(plan, architecture, ofKeys);
    await verify(plan);
    return withNoise(plan, keys.plan);
  } catch {
    throw malformed(file.path, "its plan does not compute the model that it claims to");
  }
}

function requireLayers({ computation }: Plan, architecture: StoredArchitecture, { network }: StoredArchitecture): void {
  const shapes = new Map(computation.states.map(({ name, shape }) => [name, describeShape(shape)]));
  const held = layersOf(architecture).every(
    ({ name, inputs, units, bias }) =>
      shapes.get(`${name}.weights`) === describeShape({ kind: "matrix", inputs, units }) &&
      shapes.get(`${name}.bias`) === (bias ? describeShape({ kind: "vector", width: units }) : undefined),
  );
  const { inputs, outputs } = architecture.network;
  if (!held || inputs !== network.inputs || outputs !== network.outputs) throw new Error("The layers differ.");
}

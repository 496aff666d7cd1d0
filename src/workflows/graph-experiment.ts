// What `simulate` and `run` share for a compiled graph, which takes and gives arrays.

import { type Arrays, inputsFrom, parametersFrom, toArrays } from "../data/named-arrays.js";
import { InputError } from "../errors.js";
import type { Plan } from "../ir/plan.js";
import { initialState, shuffleIntoBatches } from "../runtime/schedule.js";
import type { ClearRun } from "./clear-training.js";
import { type Figures, figuresOf, type Trained } from "./experiment.js";
import type { Observer } from "./observer.js";

export interface GraphOptions extends Observer {
  /** Rows for each input; or a list of those, one for each owner. */
  readonly data: Arrays | readonly Arrays[];
  /** How many steps to run. The rate schedule stays that of the plan. */
  readonly steps?: number;
  /** Parameters to start from. The others start as they were declared. */
  readonly init?: Arrays;
}

export interface GraphOutcome extends Figures {
  readonly parameters: Record<string, number[][]>;
}

export function prepareGraphRun({ computation, training }: Plan, { data, steps, init }: GraphOptions): ClearRun {
  const owners = [data].flat();
  if (owners.length === 0) throw new InputError("There is no training data. Give rows for each input.");
  return {
    computation,
    training,
    batches: owners.flatMap((owner) => shuffleIntoBatches(inputsFrom(owner, computation, "training"), training)),
    start: initialState(computation.states, training.seed, init && parametersFrom(init, computation)),
    steps: steps ?? training.steps,
  };
}

export function concludeGraphRun(run: ClearRun, trained: Trained): GraphOutcome {
  return { ...figuresOf(run, trained), parameters: toArrays(trained.state) };
}

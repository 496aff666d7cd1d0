// Models and graphs → plans.

import type { Graph as Graphlib } from "@dagrejs/graphlib";
import { reportOf } from "../codegen/report/report.js";
import { reportText } from "../codegen/report/text.js";
import type { Report } from "../codegen/report/types.js";
import { checkAgreement, sizedBy, sizedByHints } from "../data/encode/agreement.js";
import type { Schema } from "../data/encode/schema.js";
import { type Arrays, inputsFrom, parametersFrom, toArrays } from "../data/named-arrays.js";
import { checkedSchema } from "../data/schema-file.js";
import { select } from "../ir/graph.js";
import type { Computation } from "../ir/tensor.js";
import { resolveTraining } from "../model/defaults.js";
import type { Model } from "../model/model.js";
import { buildNetwork } from "../passes/build-network.js";
import { applyPasses, type Pass } from "../passes/custom-passes.js";
import { type Compilation, compile as findPlan, settingsOf } from "../planner/compile.js";
import { storedCalibration } from "../roles/calibrate.js";
import { checkedModel } from "../roles/checked-model.js";
import { warnIfInsecure } from "../roles/open-keys.js";
import { withBalanceOf } from "../roles/schema-source.js";
import { traineeOfPlan } from "../roles/trainee.js";
import { evaluate } from "../runtime/tensors.js";
import { requireWritable, writeWhole } from "../store/files.js";
import { InputError } from "../support/errors.js";
import type { Observer } from "../support/observer.js";
import { checkOptions } from "../support/options.js";
import { register } from "./compiled.js";
import { computationOf, type GraphSettings, settingsFor, type TrainingGraph } from "./graph.js";
import { type Stage, type StageGraph, stageOf, toGraphlib } from "./stages.js";

export interface CompileOptions extends Pick<Observer, "onNote"> {
  readonly passes?: readonly Pass[];
  /** The encoding that gives a model's `auto` widths, in place of its hints. */
  readonly schema?: Schema;
}

/** A plan. `simulate`, `run` and `keygen` take it in place of a model. They then take arrays, or a model's tables. */
export interface Compiled {
  /** What `plan --json` prints. */
  readonly report: Report;
  reportText(): string;
  /** The report as a page with drawings, which is also written to `output` if that is given. */
  reportHtml(options?: { readonly output?: string }): Promise<string>;
  stage(stage: Stage): StageGraph;
  /** Nodes are named by their positions, and labelled with their `StageNode`. Edges run from argument to user. */
  graphlib(stage: Stage): Graphlib;
  /** The outputs, in the clear. */
  evaluate(parameters: Arrays, inputs: Arrays): Record<string, number[][]>;
}

export function compile(model: Model, options?: CompileOptions): Compiled;
export function compile(graph: TrainingGraph, options?: CompileOptions & GraphSettings): Compiled;
export function compile(subject: Model | TrainingGraph, options: CompileOptions & GraphSettings = {}): Compiled {
  checkOptions(options);
  const written = computationOf(subject);
  if (!written && (options.train || options.crypto)) {
    throw new InputError("A model has `train` and `crypto` settings of its own. Put them in its definition.");
  }
  const model = written ? undefined : sized(checkedModel(subject as Model), options.schema);
  const stages = applyPasses(written ?? buildNetwork(model as Model), options.passes ?? []);
  const { training, crypto } = model
    ? { training: resolveTraining(model), crypto: settingsOf(model) }
    : settingsFor(stages.tensor, options);
  warnIfInsecure(crypto, options);
  const compilation = findPlan(subject.name, stages.tensor, training, crypto);
  // A pass may have changed the layers that the report would name.
  const about = {
    model: options.passes?.length ? undefined : model,
    calibration: storedCalibration(compilation.plan.parameters, options),
  };
  const compiled = present(compilation, stages.source, reportOf(compilation, about));
  register(compiled, traineeOfPlan(compilation, stages.source, model ?? null));
  return compiled;
}

function sized(model: Model, given: Schema | undefined): Model {
  if (given === undefined) return sizedByHints(model);
  const checked = checkedSchema(given, "schema");
  // `keygen` adds these weights to a schema too, and they change the plan.
  const schema = Array.isArray(model.data.balance) ? withBalanceOf(model.data, checked) : checked;
  const result = sizedBy(model, schema);
  checkAgreement(result, schema);
  return result;
}

function present(compilation: Compilation, source: Computation, report: Report): Compiled {
  const { plan } = compilation;
  const { computation } = plan;
  const stage = (name: Stage): StageGraph => stageOf(compilation, source, name);
  return {
    report,
    reportText: () => reportText(report),
    async reportHtml(options = {}) {
      checkOptions(options);
      const { output } = options;
      if (output !== undefined) await requireWritable(output);
      const html = await (await import("../codegen/report/html.js")).reportHtml(report, plan);
      if (output !== undefined) await writeWhole(output, html);
      return html;
    },
    stage,
    graphlib: (name) => toGraphlib(stage(name)),
    evaluate(parameters, inputs) {
      const values = [...parametersFrom(parameters, computation, true), ...inputsFrom(inputs, computation, "outputs")];
      return toArrays(evaluate(select(computation.graph, computation.outputs), new Map(values), 0));
    },
  };
}

/// <reference types="node" preserve="true" />
// The public API. All of it is promised for good, so nothing comes here lightly; docs/api.md describes it.

export { type Compiled, type CompileOptions, compile } from "./api/compile.js";
export { emit, emitCpp } from "./api/emit.js";
export { defineGraph, type GraphSettings, type TrainingGraph } from "./api/graph.js";
export { type DraftOptions, draftModel, printModel } from "./api/model.js";
export type { Stage, StageGraph, StageNode } from "./api/stages.js";
export {
  type GraphKeygenOptions,
  keygen,
  type RunOptions,
  run,
  type SimulateOptions,
  simulate,
} from "./api/training.js";
export { exportOnnx, predictInTheClear, type WeightsOptions } from "./api/weights.js";
export type { Report } from "./codegen/report/types.js";
export type { Predictions, Score } from "./data/metrics.js";
export type { Arrays } from "./data/named-arrays.js";
export type { Data, Row } from "./data/rows.js";
export type { Schema } from "./data/schema.js";
export type { WeightsFile } from "./data/weights-format.js";
export { defineModel, type ModelDefinition } from "./dsl/define.js";
export { type Diagnostic, ModelError, parseModel, readModel } from "./dsl/index.js";
export { DivergenceError, InputError, SetupError } from "./errors.js";
export type { GraphBuilder } from "./ir/define-graph.js";
export type { Model } from "./ir/model.js";
export type { Operations, Value } from "./ir/values.js";
export type { Pass } from "./passes/custom-passes.js";
export { calibrate } from "./workflows/calibrate.js";
export { type Decrypted, type DecryptOptions, decrypt } from "./workflows/decrypt.js";
export { type EncryptOptions, type EncryptOutcome, encrypt } from "./workflows/encrypt.js";
export type { GraphOptions, GraphOutcome } from "./workflows/graph-experiment.js";
export type { KeyFolders, KeygenOptions } from "./workflows/keygen.js";
export type { Observer, Progress } from "./workflows/observer.js";
export type { PredictOptions, PredictOutcome } from "./workflows/predict.js";
export type { RunOutcome } from "./workflows/run.js";
export { Server } from "./workflows/server.js";
export { setup } from "./workflows/setup.js";
export type { SimulationOutcome } from "./workflows/simulate.js";
export type { TrainOptions, TrainOutcome } from "./workflows/train.js";
export type { WorkOptions, WorkOutcome } from "./workflows/work-options.js";

/// <reference types="node" preserve="true" />
// The public API. All of it is promised for good, so nothing comes here lightly; docs/reference/api.md describes it.

export { type Compiled, type CompileOptions, compile } from "./api/compile.js";
export { type DraftOptions, draftModel, type TuneOptions, tuneModel } from "./api/draft.js";
export { emit, emitCpp } from "./api/emit.js";
export { defineGraph, type GraphSettings, type TrainingGraph } from "./api/graph.js";
export { type ImportOptions, importOnnx } from "./api/import.js";
export type { Stage, StageGraph, StageNode } from "./api/stages.js";
export {
  invite,
  keygen,
  type RunOptions,
  run,
  type SimulateOptions,
  simulate,
} from "./api/training.js";
export { exportOnnx, predictInTheClear, scoreInTheClear, type WeightsOptions } from "./api/weights.js";
export type { Report } from "./codegen/report/types.js";
export type { Schema } from "./data/encode/schema.js";
export type { Assessment, Score } from "./data/metrics.js";
export type { Arrays } from "./data/named-arrays.js";
export type { Predictions } from "./data/predictions.js";
export type { Data, Row } from "./data/read/rows.js";
export type { Scores } from "./data/scoreboard.js";
export type { WeightsFile } from "./data/weights/format.js";
export { defineModel, type ModelDefinition } from "./dsl/define.js";
export { type Diagnostic, ModelError, parseModel, readModel } from "./dsl/index.js";
export type { GraphBuilder } from "./ir/define-graph.js";
export type { Operations, Value } from "./ir/values.js";
export type { Model } from "./model/model.js";
export type { Pass } from "./passes/custom-passes.js";
export { calibrate } from "./roles/calibrate.js";
export { printModel } from "./roles/checked-model.js";
export { type Decrypted, type DecryptOptions, decrypt } from "./roles/key-holder/decrypt.js";
export { type DecryptScoresOptions, decryptScores } from "./roles/key-holder/decrypt-scores.js";
export type { GraphKeygenOptions, KeyFolders, KeygenOptions } from "./roles/key-holder/keygen.js";
export type { GraphOptions, GraphOutcome } from "./roles/local/experiment.js";
export type { RunOutcome } from "./roles/local/run.js";
export type { SimulationOutcome } from "./roles/local/simulate.js";
export { type EncryptOptions, type EncryptOutcome, encrypt } from "./roles/owner/encrypt.js";
export { type SummaryOptions, summarizeTable } from "./roles/owner/summary.js";
export { type AssembleOptions, assemble } from "./roles/parties/assemble.js";
export { type AuditOptions, type AuditOutcome, audit } from "./roles/parties/audit.js";
export type { InviteOptions, InviteOutcome } from "./roles/parties/invite.js";
export { type JoinOptions, type JoinOutcome, join } from "./roles/parties/join.js";
export { type UnlockOptions, unlock } from "./roles/parties/unlock.js";
export type { ExtractOptions } from "./roles/server/extract.js";
export type { PredictOptions, PredictOutcome } from "./roles/server/predict.js";
export type { ScoreOptions, ScoreOutcome } from "./roles/server/score.js";
export { Server } from "./roles/server/server.js";
export type { TrainOptions, TrainOutcome } from "./roles/server/train.js";
export type { WorkOptions, WorkOutcome } from "./roles/server/worker-options.js";
export { setup } from "./roles/setup.js";
export { DivergenceError, InputError, SetupError } from "./support/errors.js";
export type { Observer, Progress } from "./support/observer.js";

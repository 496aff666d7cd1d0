// A plan as text, or as a C++ project.

import { mkdir, readdir, readFile, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { planDot } from "../codegen/dot.js";
import { printPlan, printSnapshot } from "../codegen/ir-text.js";
import type { Plan } from "../ir/plan.js";
import { packingOf, packingsFor } from "../packing/packings.js";
import { passesAround } from "../passes/pipeline.js";
import { compile } from "../planner/compile.js";
import { runPasses } from "../planner/driver.js";
import { verify } from "../runtime/verify.js";
import { explainWriteError, requireWritable, writeWhole } from "../store/files.js";
import { fileIn, readPlanContainer } from "../store/key-folder.js";
import { parsePlan, planFileText } from "../store/plan-file.js";
import { InputError } from "../support/errors.js";
import { explainFileError, quote } from "../support/messages.js";
import { checkOptions } from "../support/options.js";
import type { Compiled } from "./compile.js";
import { compilationOf } from "./compiled.js";

const EMITTERS = { plan: planFileText, ir: printPlan, dot: planDot };

/**
 * The plan file, or the graphs as text or for Graphviz; also written to `output` if that is given. A string as `source`
 * is the path of a plan file, or of a folder from `keygen`. With `after`, "ir" is the step as that pass leaves it.
 */
export async function emit(
  source: Compiled | string,
  kind: "plan" | "ir" | "dot",
  options: { readonly output?: string; readonly after?: string } = {},
): Promise<string> {
  checkOptions(options);
  if (!Object.hasOwn(EMITTERS, kind)) throw new InputError(`${kind} cannot be emitted. Give plan, ir or dot.`);
  if (options.output !== undefined) await requireWritable(options.output);
  const text =
    options.after === undefined ? EMITTERS[kind](await verifiedPlan(source)) : irAfter(options.after, source, kind);
  if (options.output !== undefined) await writeWhole(options.output, text);
  return text;
}

function irAfter(wanted: string, source: Compiled | string, kind: string): string {
  if (kind !== "ir") throw new InputError("Only the graphs as text can be shown after a pass. Emit ir.");
  const compiled = compilationOf(source);
  if (!compiled) throw new InputError("A stored plan does not keep its passes. Give the model that it was made from.");
  const allowed = [packingOf(compiled.plan), ...packingsFor(compiled.limits.packing)];
  const packing = allowed.find(({ passes }) => passesAround(passes).includes(wanted));
  if (!packing) {
    const passes = passesAround([...new Set(allowed.flatMap((each) => each.passes))]);
    throw new InputError(`There is no pass ${quote(String(wanted))}. Give one of ${passes.join(", ")}.`);
  }
  // A pass of the packing that lost is shown on the plan that it would have made.
  const { name, source: graph, training, limits } = compiled;
  const compilation =
    packing === allowed[0] ? compiled : compile(name, graph, training, { ...limits, packing: packing.name });
  let text = "";
  runPasses(compilation, (pass, snapshot) => {
    if (pass === wanted) text = printSnapshot(pass, snapshot, packing);
  });
  return text;
}

/** Writes a CMake project that trains as a server does, with no Node. It may replace an earlier one, and nothing else. */
export async function emitCpp(source: Compiled | string, options: { readonly output: string }): Promise<void> {
  checkOptions(options, "output");
  const { output } = options;
  const files = (await import("../codegen/cpp/index.js")).cppProject(await verifiedPlan(source));
  await requireOwnFolder(output, files);
  for (const [name, text] of files) {
    await mkdir(dirname(join(output, name)), { recursive: true }).catch((error: unknown) => {
      throw explainWriteError(output, error);
    });
    await writeWhole(join(output, name), text);
  }
}

/** The project has a README.md and a CMakeLists.txt, like the folder that a user may be standing in. */
async function requireOwnFolder(folder: string, files: ReadonlyMap<string, string>): Promise<void> {
  const found = await stat(folder).catch(() => null);
  if (!found) return;
  const firstLine = (text = ""): string => text.split("\n", 1)[0];
  const earlier = await readFile(join(folder, "CMakeLists.txt"), "utf8").catch(() => "");
  if (firstLine(earlier) === firstLine(files.get("CMakeLists.txt"))) return;
  if (!found.isDirectory() || (await readdir(folder)).length > 0) {
    throw new InputError(`${folder} exists, and is not a project that blindgrad wrote. Give a new or empty folder.`);
  }
}

async function verifiedPlan(source: Compiled | string): Promise<Plan> {
  const plan = typeof source === "string" ? await storedPlan(source) : compilationOf(source)?.plan;
  if (!plan) throw new InputError("Only a plan can be emitted. Give the result of `compile`, or the path of a plan.");
  await verify(plan);
  return plan;
}

async function storedPlan(path: string): Promise<Plan> {
  if ((await stat(path).catch(() => null))?.isDirectory()) return (await readPlanContainer(fileIn(path, "plan"))).plan;
  const text = await readFile(path).catch((error: unknown) => {
    throw explainFileError(path, "read", error);
  });
  return parsePlan(text, path);
}

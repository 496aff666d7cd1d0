// A plan as a CMake project: the addon's engine and a fixed trainer, copied as they are, around one generated file.

import { readFileSync } from "node:fs";
import type { Plan } from "../../ir/plan.js";
import { readSources } from "../../runtime/openfhe/build.js";
import { scheduleSource } from "./schedule.js";

/** The project's files, by their paths within it. */
export function cppProject(plan: Plan): Map<string, string> {
  const engine = readSources().filter(([name]) => !name.startsWith("addon") && name !== "CMakeLists.txt");
  return new Map([
    ...readSources("standalone").map(
      ([name, text]) => [/\.(h|cpp)$/.test(name) ? `trainer/${name}` : name, text] as const,
    ),
    ...engine.map(([name, text]) => [`engine/${name}`, text] as const),
    ["schedule.cpp", scheduleSource(plan)],
    ["LICENSE", readFileSync(new URL("../../../LICENSE", import.meta.url), "utf8")],
  ]);
}

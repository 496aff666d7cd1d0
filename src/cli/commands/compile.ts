import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { text } from "node:stream/consumers";
import { type Command, Option } from "commander";
import { InputError } from "../../support/errors.js";
import { SCHEMA_FLAG, schemaAt } from "../options.js";
import { requireDistinct } from "../output.js";
import { print, terminal } from "../terminal.js";

const KINDS = ["plan", "ir", "dot", "cpp"] as const;

interface Flags {
  readonly emit: (typeof KINDS)[number];
  readonly schema?: string;
  readonly after?: string;
  readonly output?: string;
}

export function compileCommand(program: Command): void {
  program
    .command("compile")
    .description("write a model's plan, its graphs, or a C++ trainer")
    .argument("<model>", "a model file; or a plan file, or a folder from keygen")
    .addOption(new Option("--emit <kind>", "what to write").choices(KINDS).default("plan"))
    .option(...SCHEMA_FLAG)
    .option("--after <pass>", "with --emit ir, the step as this pass leaves it")
    .option("-o, --output <path>", "where to write it (default: standard output); a folder for cpp")
    .action(async (path: string, { emit: kind, after, schema, output }: Flags) => {
      const { compile } = await import("../../api/compile.js");
      const { emit, emitCpp } = await import("../../api/emit.js");
      const { readModel } = await import("../../dsl/index.js");
      if (after !== undefined && kind !== "ir") throw new InputError("--after shows a graph as text. Add --emit ir.");
      await requireDistinct(output, path, schema);
      const source = (await holdsPlan(path))
        ? path
        : compile(readModel(path), { ...terminal, schema: await schemaAt(schema) });
      if (kind !== "cpp") {
        const emitted = await emit(source, kind, { output, after });
        if (output === undefined) print(emitted);
      } else if (output !== undefined) {
        await emitCpp(source, { output });
        terminal.onNote(`Wrote ${output}. Its README.md says how to build and run it.`);
      } else {
        throw new InputError("A C++ project has several files. Give a folder for them with -o.");
      }
    });
}

/** A plan file is JSON, and no model file starts with a brace. */
async function holdsPlan(path: string): Promise<boolean> {
  const found = await stat(path).catch(() => null);
  if (!found?.isFile()) return found?.isDirectory() ?? false;
  return (await text(createReadStream(path, { end: 0 })).catch(() => "")) === "{";
}

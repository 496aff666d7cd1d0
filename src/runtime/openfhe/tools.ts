import { spawn } from "node:child_process";
import { SetupError } from "../../support/errors.js";

/** A program and its arguments. No shell ever sees them. */
export type Command = readonly [program: string, ...args: string[]];

export interface Outcome {
  readonly ok: boolean;
  /** Standard output and standard error, interleaved. */
  readonly output: string;
}

export interface Tool {
  readonly name: string;
  /** Ways to run it, best first. */
  readonly candidates: readonly Command[];
  readonly install: { readonly apt: string; readonly dnf: string; readonly macos: string };
}

export const PIP: Tool = {
  name: "pip",
  candidates: [["python3", "-m", "pip"], ["pip3"], ["pip"]],
  install: { apt: "python3-pip", dnf: "python3-pip", macos: "brew install python" },
};

export const CMAKE: Tool = {
  name: "CMake",
  candidates: [["cmake"]],
  install: { apt: "cmake", dnf: "cmake", macos: "brew install cmake" },
};

export const MAKE: Tool = {
  name: "make",
  candidates: [["make"], ["gmake"]],
  install: { apt: "make", dnf: "make", macos: "xcode-select --install" },
};

/** The compiler that CMake will pick. CXX may be a path with spaces, or a program followed by arguments. */
export function compiler(): Tool {
  const chosen = process.env.CXX?.trim();
  const [program = "", ...args] = chosen?.split(/\s+/) ?? [];
  return {
    name: chosen ? `the C++ compiler that CXX names (${chosen})` : "a C++ compiler",
    candidates: chosen ? [[chosen], [program, ...args]] : [["c++"], ["g++"], ["clang++"]],
    install: { apt: "g++", dnf: "gcc-c++", macos: "xcode-select --install" },
  };
}

export function run(
  [program, ...args]: Command,
  onOutput?: (text: string) => void,
  env: NodeJS.ProcessEnv = {},
): Promise<Outcome> {
  return new Promise((resolve) => {
    const child = spawn(program, args, { stdio: ["ignore", "pipe", "pipe"], env: { ...process.env, ...env } });
    let output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => {
        output += text;
        onOutput?.(text);
      });
    }
    child.on("error", (error) => resolve({ ok: false, output: error.message }));
    child.on("close", (code, signal) => {
      resolve({ ok: code === 0, output: signal ? `${output}\n${program} was ended by ${signal}` : output });
    });
  });
}

/** A command for each tool. One error names all that are missing, so that one install is enough. */
export async function requireTools(tools: readonly Tool[]): Promise<Command[]> {
  const commands = await Promise.all(tools.map(find));
  const missing = tools.filter((_, index) => !commands[index]);
  if (missing.length === 0) return commands.filter((command) => command !== null);

  const names = new Intl.ListFormat("en-GB").format(missing.map((tool) => tool.name));
  const on = (system: keyof Tool["install"]) => [...new Set(missing.map((tool) => tool.install[system]))];
  throw new SetupError(
    [
      `Setting up OpenFHE needs ${names}, which could not be found. To install:`,
      `  Debian, Ubuntu:  sudo apt install ${on("apt").join(" ")}`,
      `  Fedora, RHEL:    sudo dnf install ${on("dnf").join(" ")}`,
      `  macOS:           ${on("macos").join("; ")}`,
    ].join("\n"),
  );
}

async function find(tool: Tool): Promise<Command | null> {
  for (const candidate of tool.candidates) {
    if ((await run([...candidate, "--version"])).ok) return candidate;
  }
  return null;
}

/** The end of a tool's output, indented for an error message. */
export function lastLines(output: string, count = 15): string {
  const lines = output.split("\n").filter((line) => line.trim() !== "");
  return lines
    .slice(-count)
    .map((line) => `  ${line.slice(0, 300)}`)
    .join("\n");
}

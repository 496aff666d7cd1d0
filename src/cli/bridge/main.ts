// The API for the Python package, as lines of JSON on standard input and output. Rows pass through the pipe, and never
// through a file. python/blindgrad/_bridge.py is the other end.

import { createInterface } from "node:readline";
import { DivergenceError, InputError, SetupError } from "../../support/errors.js";
import { CALLS } from "./calls.js";
import { type Column, decode, encode } from "./values.js";

/** A call's tables go before it, a column a line, since no string could hold a large one whole. */
type Request = { readonly column: Column } | Call;

interface Call {
  readonly call: string;
  readonly args: unknown;
  /** Python's working folder, which may have changed since the last call. */
  readonly folder: string;
}

const send = (message: object): void => void process.stdout.write(`${JSON.stringify(message, encode)}\n`);

const columns: Column[] = [];
const running = new AbortController();

async function answer({ call: name, args, folder }: Call, given: readonly Column[]): Promise<void> {
  const observer = {
    onNote: (note: string) => send({ note }),
    onProgress: (progress: object) => send({ progress }),
    signal: running.signal,
  };
  try {
    process.chdir(folder);
    const [subjects, options] = decode(args, given) as [unknown[], object];
    const call = CALLS[name] as (...args: unknown[]) => unknown;
    send({ result: (await call(...subjects, { ...options, ...observer })) ?? null });
  } catch (error) {
    const known = [InputError, SetupError, DivergenceError].find((kind) => error instanceof kind);
    send({ error: known?.name ?? "Error", message: (error as Error).message });
  }
}

// Python stops a call by closing the pipe. The work then ends as it does on Ctrl-C, and leaves no half-written file.
process.stdout.on("error", () => running.abort());
for await (const line of createInterface({ input: process.stdin })) {
  const request = requestIn(line);
  if (request && "column" in request) columns.push(request.column);
  else if (request) void answer(request, columns.splice(0));
}
running.abort();

/** Null for a line that a stop has cut short. */
function requestIn(line: string): Request | null {
  try {
    return JSON.parse(line);
  } catch {
    return null;
  }
}

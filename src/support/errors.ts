/** A fault in what the user gave. Its message names the cause and the remedy; the command exits with 2. */
export class InputError extends Error {
  override readonly name: string = "InputError";
}

/** The machine lacks something, such as a compiler or disk space. The message says how to get it; the command exits with 1. */
export class SetupError extends Error {
  override readonly name: string = "SetupError";
}

/** The weights grew without bound. The command exits with 1. */
export class DivergenceError extends Error {
  override readonly name: string = "DivergenceError";

  constructor(
    message: string,
    /** From `decrypt`: the path of the newest checkpoint from before the divergence, if there is one. */
    readonly soundCheckpoint?: string,
  ) {
    super(message);
  }
}

/** Refuses a path of the wrong type, which a caller in plain JavaScript can pass. */
export function requirePath(path: unknown, what: string): void {
  if (typeof path === "string" && path !== "") return;
  throw new InputError(`${what} is not a path. Give the name of a file or folder.`);
}

// Standard error: notes, and progress as a bar on a terminal or as plain lines elsewhere.

import type { Observer, Progress } from "../index.js";
import { formatSeconds } from "../support/format.js";

const BAR_WIDTH = 24;
const REDRAW_MS = 200;
const PLAIN_LINE_MS = 5000;
const CLEAR_LINE = "\r\x1b[K";

let latest: { progress: Progress; at: number } | null = null;
let lastShown = performance.now();
let ticker: NodeJS.Timeout | undefined;

function describe(bar: boolean): string {
  if (!latest) return "";
  const { task, done, total, secondsLeft } = latest.progress;
  const filled = total === 0 ? BAR_WIDTH : Math.round((BAR_WIDTH * done) / total);
  const picture = bar ? ` ${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)}` : ":";
  if (secondsLeft === null || done === total) return `${task}${picture} ${done}/${total}`;
  const left = Math.max(1, Math.round(secondsLeft - (performance.now() - latest.at) / 1000));
  return `${task}${picture} ${done}/${total}, about ${formatSeconds(left)} left`;
}

function show(): void {
  lastShown = performance.now();
  const { isTTY, columns } = process.stderr;
  process.stderr.write(isTTY ? CLEAR_LINE + describe(true).slice(0, (columns || 80) - 1) : `${describe(false)}\n`);
}

function close(): void {
  if (ticker) process.stderr.write(CLEAR_LINE);
  clearInterval(ticker);
  ticker = undefined;
}

/** Hides passwords, since a URL that is given as the wrong argument is repeated in the error. */
function withoutLogins(text: string): string {
  return text.replace(/(rediss?:\/+)(?!\[USER|:PASSWORD@).*@/gi, "$1***@");
}

export const terminal = {
  close,

  onNote(line: string): void {
    process.stderr.write(`${ticker ? CLEAR_LINE : ""}${withoutLogins(line)}\n`);
  },

  onProgress(progress: Progress): void {
    const longTaskBegins =
      progress.task !== latest?.progress.task && (progress.secondsLeft ?? 0) > PLAIN_LINE_MS / 1000;
    latest = { progress, at: performance.now() };
    if (process.stderr.isTTY) ticker ??= setInterval(show, REDRAW_MS).unref();
    if (longTaskBegins || latest.at - lastShown >= (ticker ? REDRAW_MS : PLAIN_LINE_MS)) show();
    if (progress.done === progress.total) close();
  },
};

/** The terminal, with a signal that Ctrl-C or SIGTERM aborts. A second one ends the process at once. */
export function interruptible(): Observer {
  const controller = new AbortController();
  const names = ["SIGINT", "SIGTERM"] as const;
  const stop = (name: NodeJS.Signals): void => {
    // Later, so that the cleaners of half-written files see a handler and leave the process alive.
    setImmediate(() => {
      for (const each of names) process.off(each, stop);
    });
    terminal.onNote("Stopping after the operation in hand.");
    controller.abort(new Error(`Stopped by ${name}.`));
  };
  for (const name of names) process.on(name, stop);
  return { onNote: terminal.onNote, onProgress: terminal.onProgress, signal: controller.signal };
}

/** Standard output, for results. */
export function print(text: string): void {
  close();
  process.stdout.write(text.endsWith("\n") ? text : `${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

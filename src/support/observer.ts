/** Where a long task stands. */
export interface Progress {
  readonly task: string;
  readonly done: number;
  readonly total: number;
  /** Null until there is something to judge by. */
  readonly secondsLeft: number | null;
}

/** Takes a warning or a remark, a line at a time. */
export type Note = (line: string) => void;

/** How a caller follows long work, and stops it. */
export interface Observer {
  readonly onProgress?: (progress: Progress) => void;
  /** Warnings and remarks, a line each. */
  readonly onNote?: (line: string) => void;
  readonly signal?: AbortSignal;
}

/** Reports the progress of work that goes at an even pace, and stops it once it is aborted. */
export function progressReporter(observer: Observer, task: string): (done: number, total: number) => void {
  const start = performance.now();
  return (done, total) => {
    const secondsLeft = done === 0 ? null : ((performance.now() - start) / 1000 / done) * (total - done);
    observer.onProgress?.({ task, done, total, secondsLeft });
    observer.signal?.throwIfAborted();
  };
}

/**
 * Gives a function to await inside long synchronous work. It yields to the event loop now and then, so that timers and
 * signals are handled, and throws once the work is aborted.
 */
export function eventLoopYielder({ signal }: Observer): () => Promise<void> {
  let last = performance.now();
  return async () => {
    if (performance.now() - last > 50) {
      await new Promise(setImmediate);
      last = performance.now();
    }
    signal?.throwIfAborted();
  };
}

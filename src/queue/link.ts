// A connection to Redis that waits through any outage, says so, and can always be stopped.

import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis, ReplyError } from "ioredis";
import { InputError, SetupError } from "../support/errors.js";
import type { Observer } from "../support/observer.js";
import type { Address } from "./address.js";

export const TICK_MS = 1000;
const SILENCE_MS = 10_000;
const REPEAT_MS = 60_000;
const CLEANUP_TIMEOUT_MS = 2000;
const SEND_AGAIN = 2;

/** The first that matches a refusal is given. */
const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [/\bOOM\b/, "Raise its `maxmemory`"],
  [/CROSSSLOT|MOVED|CLUSTERDOWN|cluster/i, "It is a Redis Cluster, which is not supported. Give a single Redis"],
  [/DB index/, "Give a lower database number at the end of the URL, or none"],
  [
    /NOPERM|permission|ACL|can't (run|access)/,
    "Its user needs the keys `~blindgrad:*` and the commands `+@all -@dangerous`. Change the user's ACL, or give another",
  ],
  [/READONLY/, "It is a replica. Give its primary"],
];

/** BullMQ blocks on copies of the connection, and cannot close one that has never reached Redis. */
class Client extends Redis {
  readonly #copies: Redis[] = [];

  override duplicate(...overrides: Parameters<Redis["duplicate"]>): Redis {
    const copy = super.duplicate(...overrides);
    this.#copies.push(copy);
    return copy;
  }

  disconnectAll(): void {
    for (const each of [this, ...this.#copies]) each.disconnect();
  }
}

export class Link {
  readonly redis: Client;
  readonly #ended = new AbortController();
  /** Aborts with the caller's signal, on a fault that waiting will not cure, and when the link is closed. */
  readonly signal = this.#ended.signal;
  readonly #said = new Map<string, number>();
  readonly #watch = setInterval(() => this.#reportOutage(), TICK_MS);
  readonly #stop = (): void => this.fail(this.observer.signal?.reason);
  #lastHeard = performance.now();
  #outage: string | undefined;

  constructor(
    readonly address: Address,
    readonly observer: Observer,
  ) {
    this.redis = new Client(address.url, {
      maxRetriesPerRequest: null,
      retryStrategy: () => TICK_MS / 2,
      // The client's own check needs INFO, and prints a warning without it. This waits for a Redis that loads, too.
      enableReadyCheck: false,
      reconnectOnError: ({ message }) => message.startsWith("LOADING") && SEND_AGAIN,
    });
    this.redis.on("error", (error: Error) => {
      this.#outage = address.redact(error.message || ((error as NodeJS.ErrnoException).code ?? error.name));
      this.failIfRefused(error);
    });
    // Each open request listens, and Node would print a warning at the eleventh.
    setMaxListeners(0, this.signal);
    observer.signal?.addEventListener("abort", this.#stop);
    if (observer.signal?.aborted) this.#stop();
  }

  fail(reason: unknown): void {
    this.#ended.abort(reason);
  }

  /** Ends the link if Redis has refused a command. Outages, and BullMQ's complaints about lost jobs, pass. */
  failIfRefused(error: Error): void {
    if (error instanceof ReplyError && !/^(LOADING|UNBLOCKED)/.test(error.message)) this.fail(this.#explain(error));
  }

  /** Waits for an answer from Redis, until the link's signal aborts. */
  ask<T>(request: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const stop = (): void => reject(this.signal.reason);
      this.signal.addEventListener("abort", stop);
      if (this.signal.aborted) stop();
      request
        .then((answer) => {
          this.#lastHeard = performance.now();
          resolve(answer);
        })
        .catch((error: Error) => reject(this.#explain(error)))
        .finally(() => this.signal.removeEventListener("abort", stop));
    });
  }

  /** For tidying up, which is not worth a wait: whatever is left in Redis expires. */
  async bestEffort(request: Promise<unknown>): Promise<void> {
    await Promise.race([request.catch(() => {}), sleep(CLEANUP_TIMEOUT_MS, null, { ref: false })]);
  }

  /** Says a line unless it was said within the last minute. */
  say(line: string): void {
    const now = performance.now();
    for (const [earlier, at] of this.#said) if (now - at > REPEAT_MS) this.#said.delete(earlier);
    if (this.#said.has(line)) return;
    this.#said.set(line, now);
    try {
      this.observer.onNote?.(line);
    } catch (error) {
      // Timers call this too, where an exception would end the caller's process.
      this.fail(error);
    }
  }

  close(): void {
    this.fail(new Error("The link to Redis is closed."));
    clearInterval(this.#watch);
    this.observer.signal?.removeEventListener("abort", this.#stop);
    this.redis.disconnectAll();
  }

  #reportOutage(): void {
    const connected = this.redis.status === "ready";
    if (connected) this.#outage = undefined;
    if (this.signal.aborted || performance.now() - this.#lastHeard < (this.#outage ? TICK_MS : SILENCE_MS)) return;
    this.say(`Waiting for Redis at ${this.address.label}: ${this.#outage ?? "it does not answer"}.`);
  }

  /** A new error, since the client's own keeps the arguments of the command, and those may be the password. */
  #explain({ message }: Error): Error {
    const [{ label }, reply] = [this.address, this.address.redact(message)];
    if (/^(NOAUTH|WRONGPASS)|ERR (AUTH|invalid password)/.test(message)) {
      return new InputError(
        `Redis at ${label} refused the login. Give its password, as in redis://:PASSWORD@${label}.`,
      );
    }
    const [, remedy] = REMEDIES.find(([sign]) => sign.test(message)) ?? [
      null,
      "It must be Redis 6.2 or later, and allow scripts",
    ];
    return new SetupError(`Redis at ${label} refused a command: ${reply.replace(/\.$/, "")}. ${remedy}.`);
  }
}

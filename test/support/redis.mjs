// A Redis of one's own on a loopback port, and the commands that use it as processes. The benchmark shares this.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { fileURLToPath } from "node:url";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const started = new Set();

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** `says` waits for some output, and fails if the process ends without it. `end` waits for the end, after any signal. */
function start(program, args, options) {
  const child = spawn(program, args, options);
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].on("data", (text) => {
      output[stream] += text;
      child.emit("output");
    });
  }
  const closed = once(child, "close").then(([code, signal]) => ({ code: code ?? signal, ...output }));
  const handle = {
    child,
    output,
    async says(pattern) {
      while (!pattern.test(output.stdout + output.stderr)) {
        const ended = await Promise.race([once(child, "output").then(() => false), closed]);
        if (ended)
          throw new Error(`${args.join(" ")} ended without saying ${pattern}:\n${output.stdout}${output.stderr}`);
      }
      return handle;
    },
    end(signal) {
      if (signal) child.kill(signal);
      return closed;
    },
  };
  started.add(handle);
  return handle;
}

export async function endAll() {
  await Promise.all(Array.from(started, (each) => each.end("SIGKILL")));
  started.clear();
}

/** It keeps nothing on disk, so it always starts empty. */
export async function startRedis(port, ...settings) {
  const args = [
    "--bind",
    "127.0.0.1",
    "--port",
    `${port}`,
    "--save",
    "",
    "--dbfilename",
    `none-${port}.rdb`,
    ...settings,
  ];
  return start("redis-server", args, { cwd: tmpdir() }).says(/Ready to accept connections/);
}

/** With one thread. */
export function startCommand(args, env = {}) {
  return start(process.execPath, [MAIN, ...args], { env: { ...process.env, OMP_NUM_THREADS: "1", ...env } });
}

import type { Observer, Server } from "../index.js";
import { interruptible } from "./terminal.js";

export async function withServer<T>(
  folder: string,
  use: (server: Server, observer: Observer) => Promise<T>,
): Promise<T> {
  const observer = interruptible();
  const { Server } = await import("../roles/server/server.js");
  const server = await Server.open(folder, observer);
  return use(server, observer).finally(() => server.dispose());
}

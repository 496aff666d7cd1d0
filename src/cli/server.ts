import type { Observer } from "../workflows/observer.js";
import { Server } from "../workflows/server.js";
import { interruptible } from "./terminal.js";

export async function withServer<T>(
  folder: string,
  use: (server: Server, observer: Observer) => Promise<T>,
): Promise<T> {
  const observer = interruptible();
  const server = await Server.open(folder, observer);
  return use(server, observer).finally(() => server.dispose());
}

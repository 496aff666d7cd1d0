// Trains two models one after the other, round after round, and prints the process's memory after each round.
// One gets new keys from `run` each time; the other is trained by a server that loads its keys anew.
import { join } from "node:path";
import { decrypt, parseModel, run, Server } from "blindgrad";

const { model, data, keys, upload, folder, rounds, leak } = JSON.parse(process.argv[2]);
const [leaked, figures] = [[], []];
for (let round = 0; round < rounds; round++) {
  const { precisionBits } = await run(parseModel(model, "model"), { data });
  const server = await Server.open(keys.server);
  const { checkpoint } = await server.train({ data: upload, output: join(folder, `${round}`) });
  if (leak) leaked.push(server);
  else await server.dispose();
  const { weights } = await decrypt(keys.secret, checkpoint);
  // Left to itself, the collector lets the heap wander by more than a small model's keys take.
  globalThis.gc();
  figures.push({ precisionBits, weights, peakBytes: process.resourceUsage().maxRSS * 1024 });
}
console.log(JSON.stringify(figures));

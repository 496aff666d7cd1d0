// Copies a model file as one that trains under encryption in seconds, and prints the copy's path.
import { readFileSync, writeFileSync } from "node:fs";

const [path] = process.argv.slice(2);
const small = readFileSync(path, "utf8")
  .replace(/^crypto \{[^}]*\}/m, "")
  .replace(/^( *(?:dense|batch)) \d+/gm, "$1 8")
  .replace(/^( *)(?:steps|epochs) \d+/m, "$1steps 2");
writeFileSync(`${path}.small`, `${small}\ncrypto {\n  security none\n  ring 2^10\n}\n`);
console.log(`${path}.small`);

// Loaded ahead of the command with --import. It prints each step that training reports, and sends the process a real
// signal at the moment named in SABOTAGE, so that a busy machine cannot make a test miss that moment.

import fs from "node:fs";
import { terminal } from "../../dist/cli/terminal.js";
import { OpenFheBackend } from "../../dist/runtime/openfhe/backend.js";

const { event, count, delay, signal = "SIGKILL" } = JSON.parse(process.env.SABOTAGE ?? "{}");
let seen = 0;

function reach(name) {
  if (name !== event || ++seen !== count) return;
  if (delay) setTimeout(() => process.kill(process.pid, signal), delay);
  else process.kill(process.pid, signal);
}

terminal.onProgress = ({ task, done }) => {
  if (task === "Training") fs.writeSync(1, `step ${done}\n`);
  reach(task);
};

const { saveCiphertext } = OpenFheBackend.prototype;
OpenFheBackend.prototype.saveCiphertext = function (...args) {
  reach("record");
  return saveCiphertext.apply(this, args);
};

const { rename } = fs;
fs.rename = (from, to, then) => {
  reach("before rename");
  rename(from, to, (error) => {
    reach("after rename");
    then(error);
  });
};

// node scripts/pictures.mjs telco.csv
// Draws docs/pictures from the product's own output. Needs Chromium on the PATH, and a built dist/.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { instance } from "@viz-js/viz";
import { chromium } from "playwright-core";
import { compile, draftModel, parseModel, simulate } from "../dist/index.js";
import { packInput, packState } from "../dist/packing/tiles/slots.js";
import { FOLDERS } from "../dist/store/key-folder.js";
import { chunks, range } from "../dist/support/arrays.js";

const [data] = process.argv.slice(2);
if (!data) throw new Error("Give the tutorial's table.");
const picture = (name) => fileURLToPath(new URL(`../docs/pictures/${name}`, import.meta.url));
mkdirSync(picture(""), { recursive: true });

const viz = await instance();
const STYLE =
  'bgcolor="white"; pad=0.15; node [fontname="Helvetica", fontsize=12]; edge [fontname="Helvetica", fontsize=11];';
const draw = (name, body) =>
  writeFileSync(picture(name), viz.renderString(`digraph { ${STYLE} ${body} }`, { format: "svg" }));

const keyOf = (role) => FOLDERS[role][0].replace("-", " ");
draw(
  "roles.svg",
  `rankdir=LR; node [shape=box, style="rounded,filled", margin=0.2];
  owners [label="Data owners\\nhave the ${keyOf("public")}\\nsee their own rows", fillcolor="#d5efe5"];
  server [label="Server\\nhas the ${keyOf("server")}\\ntrains, and sees no row or weight", fillcolor="#dbe7f8"];
  holder [label="Key holder\\nhas the ${keyOf("secret")}\\ngets the trained model", fillcolor="#fbe6cf"];
  owners -> server [label="encrypted rows"]; server -> holder [label="encrypted\\nweights and scores"];`,
);

draw(
  "owners.svg",
  `rankdir=LR; nodesep=0.5; node [shape=box, style="rounded,filled", margin=0.2];
  south [label="South\\nan owner", fillcolor="#d5efe5"];
  north [label="North\\nan owner, and the key holder", fillcolor="#fbe6cf"];
  server [label="Server", fillcolor="#dbe7f8"];
  south -> north [label="1  south.json"]; north -> south [label="3  keys/public"];
  north -> server [label="4  keys/server,\\nnorth.bg, north.holdout.bg"]; south -> server [label="4  south.bg, south.holdout.bg"];
  server -> north [label="5  scores.bg, weights.bg"];`,
);

// Each value is packed as its number, and then shown by its name.
const TILE = { slots: 16, lanes: 1, rows: { size: 4, sum: "cyclic" }, columns: { size: 4, sum: "cyclic" } };
function lane(title, color, letter, axis, [inputs, units]) {
  const [rows, columns] = axis === "rows" ? [inputs, units ?? null] : [units ?? null, inputs];
  const piece = {
    name: letter,
    axis,
    extent: { lanes: !units, rows, columns },
    index: { lanes: 0, rows: 0, columns: 0 },
    offset: 0,
    phase: 0,
  };
  const numbers = range(inputs).flatMap((i) => (units ? range(units).map((j) => 10 * (i + 1) + j + 1) : i + 1));
  const values = new Map([
    [letter, { rows: units ? inputs : 1, columns: units ?? inputs, values: Float64Array.from(numbers) }],
  ]);
  const slots = units ? packState(TILE, [piece], values) : packInput(TILE, { period: 1, pieces: [piece] }, values);
  const cell = (value) => `<td width="36" bgcolor="${value ? color : "white"}">${value ? letter + value : "0"}</td>`;
  const lines = chunks(Array.from(slots), 4).map((line) => `<tr>${line.map(cell).join("")}</tr>`);
  return `${letter} [label=<<table border="0" cellborder="1" cellspacing="0"><tr><td colspan="4" border="0">${title}</td></tr>${lines.join("")}</table>>];`;
}
draw(
  "formats.svg",
  `rankdir=LR; node [shape=plain];
  ${lane("3 inputs", "#d5efe5", "x", "rows", [3])} ${lane("RE weights", "#dbe7f8", "w", "rows", [3, 4])}
  ${lane("4 hidden values", "#d5efe5", "h", "columns", [4])} ${lane("CE weights", "#dbe7f8", "v", "columns", [4, 2])}
  ${lane("2 outputs", "#d5efe5", "y", "rows", [2])}
  x -> w [label="times"]; w -> h [label="sum\\ndown"]; h -> v [label="times"]; v -> y [label="sum\\nacross"];`,
);

const folder = mkdtempSync(join(tmpdir(), "blindgrad-pictures-"));
const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({
  executablePath,
  args: ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"],
});
try {
  const model = parseModel(await draftModel(data));
  await compile(model).reportHtml({ output: join(folder, "plan.html") });
  await simulate(model, { data, holdout: 0.2, html: join(folder, "curves.html") });
  const page = await browser.newPage({ viewport: { width: 1000, height: 720 } });

  await page.goto(pathToFileURL(join(folder, "curves.html")).href);
  await page
    .locator(".columns")
    .first()
    .screenshot({ path: picture("curves.png") });
  await page.goto(pathToFileURL(join(folder, "plan.html")).href);
  await page.screenshot({ path: picture("plan.png"), clip: { x: 0, y: 0, width: 1000, height: 268 } });
  await page.locator("summary").click();
  await page.locator("#slots").screenshot({ path: picture("tile.png") });
  await page.locator("#levels").screenshot({ path: picture("cycle.png") });
} finally {
  await browser.close();
  rmSync(folder, { recursive: true });
}

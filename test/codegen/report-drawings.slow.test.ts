import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { htmlUnescape } from "escape-goat";
import { type Browser, chromium } from "playwright-core";
import { afterAll, expect, test } from "vitest";
import { planDot } from "../../src/codegen/dot.js";
import { lineChart } from "../../src/codegen/html/line-chart.js";
import { html } from "../../src/codegen/html/markup.js";
import { reportHtml } from "../../src/codegen/report/html.js";
import { reportOf } from "../../src/codegen/report/report.js";
import { compileModel } from "../../src/planner/compile.js";
import { blindgrad, inProject, scratchFolder } from "../support/cli.js";
import { mlp, smallRing } from "../support/models.js";

const file = scratchFolder();
const options = { env: { BLINDGRAD_CACHE: file("cache") } };
const PENGUINS = inProject("examples/penguins.mlp");
const HOSTILE = `</title></svg><script>alert(1)</script><img src=x>"]; x -> y \\N &lt; ' \\`;
const QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];

/** The path of a program. Without it the test is skipped, except in CI. */
function need(program, { skip }) {
  const path = (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, program))
    .find(existsSync);
  if (path) return path;
  if (process.env.CI === "true") throw new Error(`CI needs ${program} on the PATH`);
  console.warn(`Skipped: ${program} is not on the PATH`);
  return skip(`${program} is not on the PATH`);
}

let browser: Browser | undefined;
afterAll(() => browser?.close());

async function open(path, context, settings = {}) {
  browser ??= await chromium.launch({ executablePath: need("chromium", context), args: QUIET });
  const [page, url, trouble] = [await browser.newPage(settings), pathToFileURL(path).href, []];
  page.on("console", (message) => trouble.push(message.text()));
  page.on("pageerror", (error) => trouble.push(error.message));
  page.on("request", (request) => request.url() === url || trouble.push(request.url()));
  await page.goto(url);
  return { page, trouble };
}

async function pageOf(model) {
  const compilation = compileModel(model);
  return reportHtml(reportOf(compilation, { model }), compilation.plan);
}

test("the page draws everything by itself, in light and dark, and fits a phone", async (context) => {
  expect((await blindgrad(["plan", PENGUINS, "--html", file("plan.html")], options)).code).toBe(0);
  const backgrounds = new Set();
  for (const [colorScheme, width] of [
    ["light", 1200],
    ["dark", 360],
  ]) {
    const { page, trouble } = await open(file("plan.html"), context, { colorScheme, viewport: { width, height: 800 } });
    expect(await page.locator("body").innerText()).not.toMatch(/bootstrap|modulus|ciphertext/i);
    await page.locator("summary").click();
    for (const drawing of ["#levels polyline", "#time rect", "#slots .lane svg rect", "#graph .node path"]) {
      const box = await page.locator(drawing).first().boundingBox();
      expect(Math.min(box.width, box.height), drawing).toBeGreaterThan(2);
    }
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
    expect(await page.content()).not.toMatch(/NaN|undefined|Infinity/);
    backgrounds.add(await page.evaluate(() => getComputedStyle(document.body).backgroundColor));
    expect(trouble).toEqual([]);
  }
  expect(backgrounds.size).toBe(2);
});

test("a hostile name stays text on the page", async (context) => {
  const path = file("hostile.html", await pageOf({ ...mlp([4, 3]), name: HOSTILE }));
  const { page, trouble } = await open(path, context);
  expect(await page.locator("h1").textContent()).toBe(HOSTILE);
  expect(await page.locator("#graph .graph > text").textContent()).toBe(HOSTILE);
  expect([await page.locator("script, img").count(), trouble]).toEqual([0, []]);
});

test("a deep model's page draws the start of its graph, and says so", async () => {
  const source = await pageOf(mlp(Array(12).fill(2), { crypto: smallRing(10), train: { batch: 2 } }));
  expect(source).toContain("the first 250 of");
  expect(source.match(/class="node (input|state|operation)"/g)).toHaveLength(250);
});

test("Graphviz renders `--emit dot`, and a hostile name stays text", async (context) => {
  const render = (input) => execFileSync(need("dot", context), ["-Tsvg"], { input, encoding: "utf8" });
  expect(render((await blindgrad(["compile", PENGUINS, "--emit", "dot"], options)).stdout)).toContain("dense1.weights");
  const { plan } = compileModel({ ...mlp([4, 3]), name: HOSTILE });
  const svg = render(planDot(plan));
  const { nodes, results } = plan.computation.graph;
  expect(svg.match(/class="node /g)).toHaveLength(nodes.length + results.length);
  expect(htmlUnescape(/<text[^>]*>([^<]*)</.exec(svg)[1].replaceAll("&#45;", "-"))).toBe(HOSTILE);
  expect(render(planDot({ ...plan, name: "\0\n".repeat(20_000) }))).toContain("…");
});

test("templates escape text at any depth, and markup only once", () => {
  expect(html`<p title="${'"'}">${["<", html`<b>${"&"}</b>`, false, 0]}</p>`.source).toBe(
    '<p title="&quot;">&lt;<b>&amp;</b>0</p>',
  );
});

test("a long line is thinned without losing its spike, and gaps in it do no harm", () => {
  const points = Array.from({ length: 200_000 }, (_, x) => [x, x === 77_777 ? 10 : x === 5 ? Number.NaN : 1]);
  const { source } = lineChart({ xLabel: "x", yLabel: "y", series: [{ name: "line", points }] });
  expect(source.length).toBeLessThan(30_000);
  expect(source).toContain("0.3889,0.0000");
  expect(source).not.toContain("NaN");
});

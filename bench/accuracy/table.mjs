// Results as a Markdown table.
import { sum } from "../../dist/support/arrays.js";
import { formatBytes, formatSeconds } from "../../dist/support/format.js";

/** Over all the test rows of a seed's splits. */
function percentOf(scores) {
  return (100 * sum(scores.map(({ rows, accuracy }) => rows * accuracy))) / sum(scores.map(({ rows }) => rows));
}

/** The mean and sample deviation over seeds. If a seed diverged, the text says so and there is no mean to compare. */
export function summarise(runs) {
  const percents = runs.filter((scores) => scores.every(({ diverged }) => !diverged)).map(percentOf);
  const lost = runs.length - percents.length;
  const mean = sum(percents) / percents.length;
  const deviation = Math.sqrt(sum(percents.map((percent) => (percent - mean) ** 2)) / (percents.length - 1));
  const parts = [
    percents.length > 0 && mean.toFixed(2) + (percents.length > 1 ? ` ± ${deviation.toFixed(2)}` : ""),
    lost > 0 && `${lost} of ${runs.length} diverged`,
  ];
  return { mean: lost === 0 ? mean : null, text: parts.filter(Boolean).join("; ") };
}

const COLUMNS = {
  Row: ({ name }) => name,
  Network: ({ network }) => network,
  "Simulated, %": ({ runs }) => summarise(runs).text,
  "Paper, %": ({ paper }) => paper.toFixed(2),
  Difference: ({ runs, paper }) => {
    const { mean } = summarise(runs);
    return mean === null ? "none" : `${mean >= paper ? "+" : ""}${(mean - paper).toFixed(2)}`;
  },
  "ReLU, %": ({ relu }) => relu && summarise(relu).text,
  Steps: ({ plan }) => plan.steps.toLocaleString("en"),
  Ring: ({ plan }) => `2^${plan.logRing}`,
  "Predicted memory": ({ plan }) => formatBytes(plan.peakBytes),
  "Predicted step": ({ plan }) => formatSeconds(plan.secondsPerStep),
  "Predicted run": ({ plan }) => formatSeconds(plan.secondsPerStep * plan.steps),
};

export function markdownTable(results) {
  const columns = Object.entries(COLUMNS).filter(([, cell]) => results.every(cell));
  return [
    columns.map(([title]) => title),
    columns.map(() => "---"),
    ...results.map((result) => columns.map(([, cell]) => cell(result))),
  ]
    .map((cells) => `| ${cells.join(" | ")} |`)
    .join("\n");
}

import { LIMITS } from "../../ir/limits.js";
import { formatCount } from "../../support/format.js";
import { list, quote } from "../../support/messages.js";

const TREATMENT_OF_UNSEEN = { category: "encoded as all zeros", class: "counted as wrong" };

interface Finding {
  readonly column: string;
  rows: number;
  readonly names: Set<string>;
  describe(rows: string, names: readonly string[]): string;
}

/** What the encoding could not keep, totalled by column over any number of slices, in bounded memory. */
export class EncodingWarnings {
  private readonly findings = new Map<string, Finding>();

  unseen(column: string, noun: keyof typeof TREATMENT_OF_UNSEEN, cells: readonly string[]): void {
    const { names } = this.add(column, cells.length, (rows, all) => {
      const shown = all.length > LIMITS.categories ? `${list(all.slice(0, 3))} and many more` : list(all);
      return `has a ${noun} unseen in training in ${rows} (${shown}), ${TREATMENT_OF_UNSEEN[noun]}`;
    });
    for (const cell of cells) if (names.size <= LIMITS.categories) names.add(cell);
  }

  fullStops(column: string, count: number): void {
    this.add(
      column,
      count,
      (rows) => `differs from its class by a last full stop in ${rows}, and was matched to it`,
      "stops",
    );
  }

  respelled(column: string, pairs: readonly (readonly [cell: string, name: string])[]): void {
    if (pairs.length === 0) return;
    const [cell, name] = pairs[0].map(quote);
    this.add(column, pairs.length, (rows) => `is spelled otherwise in ${rows}: ${cell} was taken for ${name}`, "zeros");
  }

  clipped(column: string, bound: number, count: number): void {
    this.add(column, count, (rows) => `is unscaled and was clipped to ±${bound} in ${rows}`);
  }

  notes(origin: string): string[] {
    return Array.from(this.findings).flatMap(([, { column, rows, names, describe }]) =>
      rows === 0 ? [] : `${origin}: column ${quote(column)} ${describe(formatCount(rows, "row"), Array.from(names))}.`,
    );
  }

  private add(column: string, rows: number, describe: Finding["describe"], kind = ""): Finding {
    const key = JSON.stringify([column, kind]);
    const finding = this.findings.get(key) ?? { column, rows: 0, names: new Set(), describe };
    this.findings.set(key, finding);
    finding.rows += rows;
    return finding;
  }
}

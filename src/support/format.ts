// Figures as people read them.

export function formatBytes(bytes: number): string {
  const [unit, size] = bytes >= 2 ** 30 ? ["GB", 2 ** 30] : bytes >= 2 ** 20 ? ["MB", 2 ** 20] : ["kB", 2 ** 10];
  return `${(bytes / size).toFixed(1)} ${unit}`;
}

export function formatSeconds(seconds: number): string {
  if (seconds < 99.5) return `${twoDigits(seconds)} s`;
  if (seconds < 99.5 * 60) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${(seconds / 3600).toFixed(1)} h`;
  return `${(seconds / 86_400).toFixed(1)} days`;
}

export function formatScore(score: { readonly accuracy: number } | { readonly rmse: number }): string {
  return "accuracy" in score ? `${(100 * score.accuracy).toFixed(1)}%` : String(Number(score.rmse.toPrecision(4)));
}

export function formatCount(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;
}

/** Columns as wide as their widest cells, two spaces apart. */
export function formatTable(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0))) ?? [];
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]))
      .join("  ")
      .trimEnd(),
  );
}

/** For a setting that people will read, and perhaps type again. */
export function twoDigits(value: number): number {
  return Number(value.toPrecision(2));
}

const INSTRUCTIONS: Readonly<Record<string, string>> = { ifma: "AVX-512", avx2: "AVX2", neon: "NEON" };

/** A path of the engine's kernels, in the words of a processor's data sheet. */
export function formatKernels(kernels: string): string {
  return kernels in INSTRUCTIONS
    ? `with the processor's ${INSTRUCTIONS[kernels]} instructions`
    : "without the processor's vector instructions";
}

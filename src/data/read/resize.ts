export interface Size {
  readonly width: number;
  readonly height: number;
}

const WHITE = 255;

export function formatSize({ width, height }: Size): string {
  return `${width}x${height}`;
}

/**
 * Resizes by area: a new pixel is the mean of the part of the image that it covers, from 0 to 1. Sums are of whole
 * numbers, so a flat image stays exactly flat. The function that is returned reuses its result's array.
 */
export function resizer(from: Size, to: Size): (image: Uint8Array) => Float64Array {
  const across = overlaps(from.width, to.width);
  const down = overlaps(from.height, to.height);
  const full = WHITE * from.width * from.height;
  const resized = new Float64Array(to.width * to.height);
  return (image) => {
    resized.fill(0);
    for (const row of down) {
      const source = row.source * from.width;
      const target = row.target * to.width;
      for (let i = 0; i < across.length; i++) {
        const column = across[i];
        resized[target + column.target] += image[source + column.source] * column.length * row.length;
      }
    }
    for (let i = 0; i < resized.length; i++) resized[i] /= full;
    return resized;
  };
}

interface Overlap {
  readonly source: number;
  readonly target: number;
  readonly length: number;
}

/** Cuts an axis of sources × targets units at every edge of an old or a new pixel. */
function overlaps(sources: number, targets: number): Overlap[] {
  const pieces: Overlap[] = [];
  for (let start = 0; start < sources * targets; ) {
    const source = Math.floor(start / targets);
    const target = Math.floor(start / sources);
    const end = Math.min((source + 1) * targets, (target + 1) * sources);
    pieces.push({ source, target, length: end - start });
    start = end;
  }
  return pieces;
}

// Cuts a JSON array into its elements, for `JSON.parse` to judge. Streaming parsers refuse the NaN that Python writes.

import { errorAt } from "../../../support/messages.js";
import { LONGEST_ROW_MB, type Text } from "../text.js";

/** The text of each element, counted from 1. The first character that is not blank must be the array's bracket. */
export async function* elementsOf(text: Text): AsyncGenerator<{ row: number; line: string }> {
  const { file } = text;
  let [row, held, depth] = [1, "", 0];
  let [inString, escaped, ended] = [false, false, false];
  for await (const chunk of text.chunks("of any length")) {
    let start = 0;
    for (let i = 0; i < chunk.length && !ended; i++) {
      const letter = chunk[i];
      if (inString) {
        inString = escaped || letter !== '"';
        escaped = !escaped && letter === "\\";
      } else if (letter === '"') inString = true;
      else if (letter === "[" || letter === "{") {
        if (depth++ === 0) start = i + 1;
      } else if (depth === 1 && (letter === "," || letter === "]")) {
        const line = (held + chunk.slice(start, i)).trim();
        [held, start, ended] = ["", i + 1, letter === "]"];
        // A comma may follow the last element.
        if (line !== "" || !ended) yield { row: row++, line };
      } else if (letter === "]" || letter === "}") depth--;
    }
    held += chunk.slice(start);
    if (ended && held.trim() !== "") throw errorAt({ file }, "more follows the JSON array", "Keep one array a file");
    if (ended) held = "";
    if (held.length > LONGEST_ROW_MB * 2 ** 20) {
      const cause = `the element is over the limit of ${LONGEST_ROW_MB} MB`;
      throw errorAt({ file, row }, cause, "Look for a quote or a bracket that never closes");
    }
  }
  if (!ended) throw errorAt({ file, row }, "the JSON array never closes", "Copy the file again if it was cut short");
}

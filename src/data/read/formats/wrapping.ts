// What may stand around a pasted or exported table: a Markdown code fence, and comments above JSON.

import type { Text } from "../text.js";

const REMARKS_ABOVE_JSON = /^(?:(?:\/[/*]|#|```).*[\r\n]+){1,20}(?=(?:\[\s*)?\{\s*")/;
const OPENING_FENCE = /^```[\w-]* *[\r\n]/;
const CLOSING_FENCE = /(?<=[\r\n])```\s*$/;
/** Characters held back until the text ends, since the closing fence may be among them. */
const TAIL = 64;

/** The text without its wrapping, if `sample` shows any. Line ends stay, so that rows keep their numbers. */
export function unwrapped(text: Text, sample: string): Text {
  const opening = (REMARKS_ABOVE_JSON.exec(sample) ?? OPENING_FENCE.exec(sample))?.[0];
  if (opening === undefined) return text;
  return {
    ...text,
    async *chunks(lines) {
      let [held, toSkip] = [opening.replace(/[^\r\n]/g, ""), opening.length];
      for await (const chunk of text.chunks(lines)) {
        held += chunk.slice(toSkip);
        toSkip = Math.max(0, toSkip - chunk.length);
        // A cut must not part a surrogate pair.
        const cut = Math.max(0, held.length - TAIL);
        const whole = /[\udc00-\udfff]/.test(held[cut] ?? "") ? cut + 1 : cut;
        yield held.slice(0, whole);
        held = held.slice(whole);
      }
      yield opening.includes("```") ? held.replace(CLOSING_FENCE, "") : held;
    },
  };
}

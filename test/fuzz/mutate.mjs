// Small changes to an input: of bytes, which suit binary formats, and of whole words, which keep text well formed.

const WORD = /"[^"\n]{0,40}"|-?[\d.]+|\w+/g;
const ODD_WORDS = [
  ...["0", "1", "-1", "2", "0.5", "007", "1e308", "1e-320", "65536", "2147483648", "9007199254740993", "9".repeat(400)],
  ...["null", "true", "[]", "{}", "[[]]", '""', '"__proto__"', "constructor", "NA", ".", "<1", "Inf", "1,234", "1 kg"],
  ...["\n", "\r", "\t", "\0", "\xc3\xa9", "\xff", "XFD1048576", "A1:XFD1048576", "2024-02-30", "24:00"],
];
const LONGEST = 2 ** 16;

/** `corpus` lends parts. */
export function mutated(input, corpus, random) {
  const below = (count) => Math.floor(random.uniform() * count);
  const oneOf = (items) => items[below(items.length)];
  let text = input.toString("latin1");
  const replace = (at, length, part) => text.slice(0, at) + part + text.slice(at + length);
  const wordIn = (source) => {
    WORD.lastIndex = below(source.length);
    return WORD.exec(source) ?? Object.assign([""], { index: 0 });
  };
  const swapWord = (word, old = wordIn(text)) => replace(old.index, old[0].length, word);
  const partOf = (source, at = below(source.length)) => source.slice(at, at + 2 ** below(8));
  const lender = () => oneOf(corpus).toString("latin1");
  const changes = [
    () => replace(below(text.length), 1, String.fromCharCode(below(256))),
    () => replace(below(Math.min(text.length, 128)), 1, oneOf("\0\x01\x7f\xff{}[]()<>\"',;:-9 \n")),
    () => replace(below(text.length), 2 ** below(6), ""),
    () => replace(below(text.length), 0, partOf(lender()).repeat(below(4) ? 1 : 2 ** below(10))),
    () => text.slice(0, below(4) ? undefined : below(text.length)),
    () => text.replace(new RegExp(`^((?:.*\\n){${below(8)}})(.*\\n)`), (_, head, line) => head + line.repeat(below(4))),
    () => swapWord(oneOf(ODD_WORDS)),
    () => swapWord(oneOf(ODD_WORDS)),
    () => swapWord(wordIn(text)[0]),
    () => swapWord(wordIn(lender())[0]),
  ];
  for (let left = 1 + below(below(4) + 1); left > 0; left--) text = oneOf(changes)().slice(0, LONGEST);
  return Buffer.from(text, "latin1");
}

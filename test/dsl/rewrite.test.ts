import fc from "fast-check";
import { expect, test } from "vitest";
import { parseModel, printModel } from "../../src/dsl/index.js";
import { rewriteModel } from "../../src/dsl/rewrite.js";
import { anyModel } from "../support/any-model.js";

test("any model's file can be rewritten as any other's with as many layers, and loses no comment", () => {
  fc.assert(
    fc.property(anyModel, anyModel, (first, second) => {
      const hidden = first.network.hidden.map((layer, i) => second.network.hidden[i] ?? layer);
      const wanted = { ...second, name: first.name, network: { ...second.network, hidden } };
      const text = printModel(first).replaceAll("\n", " # kept\n");
      const rewritten = rewriteModel(text, wanted);
      expect(parseModel(rewritten)).toEqual(wanted);
      expect(rewritten.split("# kept")).toHaveLength(text.split("# kept").length);
    }),
    { seed: 1, numRuns: 40 },
  );
});

test("the settings for short trainings print as they were written", () => {
  const text = `model m {
  input auto 7
  output auto
}

data {
  missing flag
  pieces 4
  rare 5
  components 8
  whiten 1
  balance "on" 2, "a b" 0.5
}

train {
  loss weighted 2.5
  schedule warmup
  boost 3
  initial 0.5, 2
}

crypto {
  range 4
}
`;
  expect(printModel(parseModel(text))).toBe(text);
});

import fc from "fast-check";
import { LIMITS } from "../../src/ir/limits.js";
import { GB, type Model } from "../../src/model/model.js";

const between = (min: number, max: number) => fc.integer({ min, max });
const text = fc.oneof(fc.string(), fc.string({ unit: "binary" }), fc.constantFrom("label", "model", "1", "a-b"));
const columns = fc.uniqueArray(fc.oneof(text, between(1, LIMITS.columns)), { maxLength: 4 });
const positive = fc.double({ min: Number.MIN_VALUE, noNaN: true, noDefaultInfinity: true });
const units = between(1, LIMITS.units);

const independentSettings: fc.Arbitrary<Model> = fc.record({
  name: text,
  network: fc.record({
    inputs: units,
    hidden: fc.array(fc.record({ units, activation: fc.constantFrom("polyrelu", "square") })),
    outputs: units,
    bias: fc.boolean(),
  }),
  data: fc.record({
    labels: columns,
    rows: fc.option(between(1, 1e9)),
    task: fc.constantFrom("classify", "regress"),
    ignore: columns,
    categorical: columns,
    scale: fc.constantFrom("standard", "none"),
    clip: fc.option(positive),
    missing: fc.constantFrom("mean", "drop"),
    image: fc.option(fc.record({ width: between(1, 256), height: between(1, 256) })),
  }),
  train: fc.record({
    learning: fc.constantFrom("local", "backprop"),
    batch: between(1, LIMITS.batch),
    length: fc.record({ unit: fc.constantFrom("steps", "epochs"), count: between(1, 200) }),
    rate: fc.oneof(fc.constant("auto" as const), positive),
    schedule: fc.oneof(
      fc.record({ kind: fc.constantFrom("constant", "cosine") }),
      fc.record({ kind: fc.constant("restarts" as const), every: between(1, 1000) }),
    ),
    momentum: fc.double({ min: 0, max: 1, maxExcluded: true, noNaN: true }),
    decay: fc.oneof(fc.constant(0), positive),
    seed: between(0, 2 ** 32 - 1),
  }),
  crypto: fc.record({
    security: fc.constantFrom(128, null),
    logRing: fc.option(between(LIMITS.minLogRing, LIMITS.maxLogRing)),
    packing: fc.constantFrom("auto", "tiles", "diagonals", "paper"),
    upload: fc.constantFrom("auto", "fast", "compact"),
    precision: fc.option(between(8, 40)),
    memoryBytes: between(1, 1024 * GB),
  }),
});

/** Any model that a file can describe: independent settings, adjusted where they would conflict. */
export const anyModel: fc.Arbitrary<Model> = independentSettings.map(({ network, data, crypto, ...rest }) => {
  const regress = data.task === "regress";
  const labels = regress ? data.labels : data.labels.slice(0, 1);
  return {
    ...rest,
    network: { ...network, outputs: regress && labels.length > 0 ? labels.length : network.outputs },
    data: { ...data, labels, ignore: data.ignore.filter((column) => !labels.includes(column)) },
    crypto: { ...crypto, security: (crypto.logRing ?? 16) < 16 ? null : crypto.security },
  };
});

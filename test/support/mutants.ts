// Programs with one fault each. They keep their levels, scales and frees wherever they can, so that only a run shows it.

import { analyse, prune } from "../../src/ir/graph.js";
import { codecOf } from "../../src/packing/packings.js";
import { planFrees } from "../../src/passes/ckks/liveness.js";

const formsOf = (program) =>
  analyse(program, ({ op }, args) => {
    if (op === "add") return args.includes("quadratic") ? "quadratic" : args[0];
    return { multiply: "quadratic", dot: "quadratic", multiplyPlain: "raw", relinearize: "raw" }[op] ?? "rescaled";
  });

const withPlain = (node, change) => ({ ...node, plain: { ...node.plain, ...change } });
const withMask = (node, change) => withPlain(node, { mask: { ...node.plain.mask, ...change } });
const withPower = (node, power, { parameters }) => ({ ...node, power: power & (2 ** (parameters.logRing + 1) - 1) });
const without = (list, place) => list.filter((_, i) => i !== place);
const copyOf = ({ args, level }) => ({ op: "add", args: [args[0]], times: [1], constant: 0, level });

/** Each lists what one node could become. */
export const FAULTS = {
  sign(node, { plan }) {
    if (node.op === "timesMonomial") return [withPower(node, node.power + 2 ** plan.parameters.logRing, plan)];
    if (node.op === "multiplyPlain") return [withPlain(node, { factor: -node.plain.factor })];
    if (node.op !== "add") return [];
    const flipped = node.times.map((each, i) => ({ ...node, times: node.times.with(i, -each) }));
    return node.constant === 0 ? flipped : [...flipped, { ...node, constant: -node.constant }];
  },

  rotation(node, { plan }) {
    if (node.op === "timesMonomial") {
      return [node.power + 1, 2 * node.power, -node.power].map((power) => withPower(node, power, plan));
    }
    if (node.op !== "rotate") return [];
    const keyed = [0, ...plan.rotationKeys.filter(({ level }) => level >= node.level).map(({ by }) => by)];
    return node.by.flatMap((old, i) =>
      keyed.filter((by) => by !== old).map((by) => ({ ...node, by: node.by.with(i, by) })),
    );
  },

  operand(node, { plan, program, forms, id }) {
    if (node.op === "input" || node.op === "state") {
      const sources = [...plan[node.op === "input" ? "inputs" : "state"].keys()];
      return without(sources, node.index).map((index) => ({ ...node, index }));
    }
    const alike = (a, b) => a !== b && forms[a] === forms[b] && program.nodes[a].level === program.nodes[b].level;
    const earlier = [...program.nodes.keys()].slice(0, id);
    return node.args.flatMap((arg, i) =>
      earlier.filter((other) => alike(other, arg)).map((other) => ({ ...node, args: node.args.with(i, other) })),
    );
  },

  constant(node, { forms, id }) {
    if (node.op === "multiplyPlain") {
      const { factor, rate } = node.plain;
      return [{ factor: factor * 1.001 }, { factor: factor * 2 }, { rate: rate ? 0 : 1 }].map((change) =>
        withPlain(node, change),
      );
    }
    if (node.op !== "add") return [];
    const larger = node.times.map((each, i) => ({ ...node, times: node.times.with(i, each + 1) }));
    return forms[id] === "rescaled" ? [...larger, { ...node, constant: node.constant + 0.001 }] : larger;
  },

  mask(node, { plan }) {
    const mask = node.plain?.mask;
    if (!mask) return [];
    const moves = { rows: 1, columns: 1, diagonal: 1, length: 1, firstSample: codecOf(plan).lanes.count };
    const changes = Object.entries(moves)
      .filter(([field]) => field in mask)
      .flatMap(([field, by]) => [{ [field]: mask[field] - by }, { [field]: mask[field] + by }]);
    for (const field of ["turn", "stripes"]) {
      if (mask[field]) changes.push({ [field]: { ...mask[field], index: (mask[field].index + 1) % mask[field].of } });
    }
    if ("firstSample" in mask) changes.push({ firstSample: undefined });
    return changes.map((change) => withMask(node, change));
  },

  dropped(node) {
    if (["rotate", "conjugate", "timesI", "timesMonomial"].includes(node.op)) return [copyOf(node)];
    if (node.op === "multiplyPlain") return [withPlain(node, { factor: 1, rate: 0, mask: null })];
    if (node.op === "multiply") return node.args.map((arg) => ({ ...node, args: [arg, arg] }));
    if (node.op === "dot") {
      return node.args.flatMap((_, i) => (i % 2 === 0 ? { ...node, args: node.args.toSpliced(i, 2) } : []));
    }
    if (node.op !== "add" || node.args.length < 2) return [];
    return node.args.map((_, i) => ({ ...node, args: without(node.args, i), times: without(node.times, i) }));
  },
};

export function withNode(program, id, node) {
  return planFrees(prune({ ...program, nodes: program.nodes.with(id, node) }));
}

/** Up to `count` mutants of one kind, each at another of the nodes that are `wanted`. */
export function* mutantsOf(plan, program, kind, count, random, wanted = () => true) {
  const forms = formsOf(program);
  let made = 0;
  for (const id of random.permutation(program.nodes.length)) {
    if (made === count) return;
    if (!wanted(program.nodes[id])) continue;
    const choices = FAULTS[kind](program.nodes[id], { plan, program, forms, id });
    if (choices.length === 0) continue;
    const node = choices[Math.floor(random.uniform() * choices.length)];
    made++;
    yield { program: withNode(program, id, node), change: `%${id} becomes ${JSON.stringify(node)}` };
  }
}

import { isDeepStrictEqual } from "node:util";
import { LIMITS } from "../ir/limits.js";
import {
  DEFAULT_CRYPTO,
  DEFAULT_DATA,
  DEFAULT_TRAIN,
  FEWEST_ROWS_TO_FIT,
  LEAST_PRECISION,
  type Model,
} from "../model/model.js";
import type { Arguments } from "./arguments.js";
import { columns, imageSize, layer, memory, ring, schedule, spellings, text } from "./compounds.js";
import { balance, initial, loss, positive, width } from "./learning.js";
import { nearest } from "./suggest.js";
import { choice, count, keywords, positiveOr, real, type Value, whole } from "./values.js";

export const BLOCKS = ["model", "data", "train", "crypto"] as const;
export type BlockName = (typeof BLOCKS)[number];

/** A model before any line is read. No file can give 0 inputs or outputs, so those never pass for defaults. */
export const BLANK_MODEL: Model = {
  name: "",
  network: { inputs: 0, hidden: [], outputs: 0, bias: true },
  data: DEFAULT_DATA,
  train: DEFAULT_TRAIN,
  crypto: DEFAULT_CRYPTO,
};

/** How a setting changes a model, and the way back. */
interface Binding {
  read(args: Arguments, model: Model): Model;
  /** The arguments of each line that this setting has in the model. */
  print(model: Model): string[];
}

export interface Setting extends Binding {
  readonly block: BlockName;
  readonly name: string;
  readonly example: string;
  /** What other tools call it. These are suggested from, never accepted. */
  readonly synonyms: readonly string[];
}

type Section = Exclude<keyof Model, "name">;

/** Binds a value to one field. A field whose default is null may have a value that cannot express null. */
function field<S extends Section, K extends keyof Model[S]>(
  section: S,
  key: K,
  value: Value<Model[S][K]> | Value<NonNullable<Model[S][K]>>,
): Binding {
  const { read, print } = value as Value<Model[S][K]>;
  return {
    read: (args, model) => ({ ...model, [section]: { ...model[section], [key]: read(args) } }),
    print(model) {
      const [current, standard] = [model[section][key], BLANK_MODEL[section][key]];
      return current === undefined || isDeepStrictEqual(current, standard) ? [] : [print(current)];
    },
  };
}

/** `steps` and `epochs` share a field, and each prints it only in its own unit. */
function length(unit: "steps" | "epochs", amount: Value<number>): Binding {
  const { read, print } = field("train", "length", {
    read: (args: Arguments) => ({ unit, count: amount.read(args) }),
    print: (value: Model["train"]["length"]) => amount.print(value.count),
  });
  return { read, print: (model) => (model.train.length.unit === unit ? print(model) : []) };
}

function edge(count: "inputs" | "outputs", flag: "autoInputs" | "autoOutputs"): Binding {
  return {
    read(args, model) {
      const value = width.read(args);
      return { ...model, network: { ...model.network, [count]: value.count, ...(value.auto && { [flag]: true }) } };
    },
    print: ({ network }) =>
      network[count] === 0 && !network[flag] ? [] : [width.print({ count: network[count], auto: !!network[flag] })],
  };
}

const lossWithWeight: Binding = {
  read: (args, model) => ({ ...model, train: { ...model.train, ...loss.read(args) } }),
  print: ({ train }) => (train.loss === undefined && train.emphasis === undefined ? [] : [loss.print(train)]),
};

const hiddenLayers: Binding = {
  read: (args, model) => ({
    ...model,
    network: { ...model.network, hidden: [...model.network.hidden, layer.read(args)] },
  }),
  print: (model) => model.network.hidden.map(layer.print),
};

const fraction = real("a number from 0 up to, but not including, 1", (x) => x >= 0 && x < 1);
const nonNegative = real("a number of at least 0", (x) => x >= 0);

type Row = readonly [name: string, example: string, binding: Binding, ...synonyms: string[]];

/** The whole language, in the order in which it is printed. */
const TABLE: Record<BlockName, readonly Row[]> = {
  model: [
    ["input", "4", edge("inputs", "autoInputs"), "features"],
    ["dense", "32 polyrelu", hiddenLayers, "hidden", "layer", "linear", "activation"],
    ["output", "3", edge("outputs", "autoOutputs"), "classes"],
    ["bias", "off", field("network", "bias", keywords({ on: true, off: false }))],
  ],
  data: [
    ["label", '"species"', field("data", "labels", columns), "target"],
    ["rows", "150", field("data", "rows", whole(1)), "samples"],
    ["task", "regress", field("data", "task", choice("classify", "regress"))],
    ["ignore", '"id", 3', field("data", "ignore", columns), "drop", "exclude"],
    ["categorical", '"year", 3', field("data", "categorical", columns)],
    ["sheet", '"Data"', field("data", "sheet", text), "worksheet"],
    ["encoding", "windows-1251", field("data", "encoding", text), "charset"],
    ["absent", '"?", -99', field("data", "absent", spellings), "na_values", "na_strings"],
    ["units", '"income", 3', field("data", "units", columns), "currency"],
    ["dates", '"born", 3', field("data", "dates", columns)],
    ["calendar", "dmy", field("data", "calendar", choice("dmy", "mdy")), "dayfirst"],
    ["scale", "none", field("data", "scale", choice("standard", "robust", "none")), "normalize", "standardize"],
    ["clip", "3", field("data", "clip", positiveOr("none", null))],
    ["missing", "drop", field("data", "missing", choice("mean", "drop", "flag")), "impute"],
    ["image", "14x14", field("data", "image", imageSize), "resize"],
    ["pieces", "6", field("data", "pieces", whole(2, 32)), "bins"],
    ["rare", "10", field("data", "rare", whole(2)), "min_frequency"],
    ["components", "64", field("data", "components", count(LIMITS.components, "components")), "pca"],
    [
      "whiten",
      "0.5",
      field(
        "data",
        "whiten",
        real("a number from 0 to 1", (x) => x >= 0 && x <= 1),
      ),
    ],
    ["damping", "0.1", field("data", "damping", positive)],
    ["bend", "0.3", field("data", "bend", positive)],
    ["sample", "4000", field("data", "sample", whole(FEWEST_ROWS_TO_FIT))],
    ["length", "equal", field("data", "length", positiveOr("equal", "equal")), "norm"],
    ["transform", "log", field("data", "transform", choice("log"))],
    ["balance", "on", field("data", "balance", balance), "class_weight"],
    ["weigh", "answers", field("data", "weigh", choice("loss", "answers"))],
  ],
  train: [
    ["learning", "backprop", field("train", "learning", choice("local", "backprop"))],
    ["loss", "weighted 4", lossWithWeight, "criterion"],
    ["batch", "48", field("train", "batch", count(LIMITS.batch, "rows a batch")), "batch_size"],
    ["owners", "mixed", field("train", "owners", choice("mixed", "apart"))],
    ["steps", "100", length("steps", whole(0)), "iterations"],
    ["epochs", "10", length("epochs", whole(1))],
    ["rate", "0.002", field("train", "rate", positiveOr("auto", "auto")), "lr", "learning_rate"],
    ["schedule", "restarts 20", field("train", "schedule", schedule)],
    ["momentum", "0.9", field("train", "momentum", fraction)],
    ["decay", "0.001", field("train", "decay", nonNegative), "weight_decay"],
    ["boost", "2", field("train", "boost", positive)],
    ["initial", "0.5, 0.25", field("train", "initial", initial), "gain"],
    ["seed", "1", field("train", "seed", whole(0, 2 ** 32 - 1)), "random_state"],
  ],
  crypto: [
    ["security", "128", field("crypto", "security", keywords({ 128: 128, none: null }))],
    ["ring", "2^16", field("crypto", "logRing", ring), "ring_dimension"],
    ["packing", "paper", field("crypto", "packing", choice("auto", "tiles", "diagonals", "paper"))],
    ["upload", "compact", field("crypto", "upload", choice("auto", "fast", "compact"))],
    ["shares", "off", field("crypto", "shares", choice("auto", "off"))],
    ["precision", "19", field("crypto", "precision", whole(LEAST_PRECISION, 40))],
    [
      "range",
      "4",
      field(
        "crypto",
        "range",
        real("a number of at least 1", (x) => x >= 1),
      ),
    ],
    ["parties", "3", field("crypto", "parties", whole(2, LIMITS.parties))],
    ["memory", "12GB", field("crypto", "memoryBytes", memory), "ram"],
  ],
};

export const SETTINGS: readonly Setting[] = BLOCKS.flatMap((block) =>
  TABLE[block].map(([name, example, binding, ...synonyms]) => ({ block, name, example, synonyms, ...binding })),
);

const BY_NAME = new Map(SETTINGS.map((setting) => [setting.name, setting]));

export function settingNamed(name: string): Setting | undefined {
  return BY_NAME.get(name);
}

export function settingsOf(block: BlockName): Setting[] {
  return SETTINGS.filter((setting) => setting.block === block);
}

/** The setting that a word most likely stands for. One in the block at hand is preferred. */
export function nearestSetting(word: string, block: BlockName | undefined): Setting | undefined {
  const namesOf = ({ name, synonyms }: Setting) => [name, ...synonyms];
  const among = (settings: readonly Setting[]) => {
    const match = nearest(word, settings.flatMap(namesOf));
    return settings.find((setting) => match !== undefined && namesOf(setting).includes(match));
  };
  return (block && among(settingsOf(block))) ?? among(SETTINGS);
}

/** The block that a word names, misspells or begins with, as in `training`. */
export function nearestBlock(word: string): BlockName | undefined {
  const match = nearest(word, BLOCKS);
  return BLOCKS.find((block) => block === match || word.startsWith(block));
}

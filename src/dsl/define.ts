// A model from code. It is written out as a model file and parsed, so that both meet the same checks and defaults.

import type { Activated } from "../model/activations.js";
import type { ColumnRef, DataSettings, Model } from "../model/model.js";
import { InputError } from "../support/errors.js";
import { parseModel } from "./index.js";
import { quote } from "./strings.js";

/** The settings have the names, meanings and defaults of a model file's. */
export interface ModelDefinition {
  readonly name: string;
  readonly input: Width;
  readonly dense?: readonly (number | Readonly<{ units: number } & Partial<Activated>>)[];
  readonly output: Width;
  readonly bias?: boolean;
  readonly data?: DataDefinition;
  readonly train?: TrainDefinition;
  readonly crypto?: CryptoDefinition;
}

/** `{ auto: N }` gives a hint, for planning without data. */
type Width = number | "auto" | { readonly auto: number };

/** The settings that a definition gives in the same form as a `Model` holds them. */
type AsInModel =
  | "sheet"
  | "encoding"
  | "units"
  | "dates"
  | "calendar"
  | "pieces"
  | "rare"
  | "components"
  | "whiten"
  | "damping"
  | "bend"
  | "sample"
  | "length"
  | "transform"
  | "balance"
  | "weigh";

export interface DataDefinition extends Pick<DataSettings, AsInModel> {
  readonly label?: ColumnRef | readonly ColumnRef[];
  readonly absent?: readonly (string | number)[];
  readonly rows?: number;
  readonly task?: "classify" | "regress";
  readonly ignore?: readonly ColumnRef[];
  readonly categorical?: readonly ColumnRef[];
  readonly scale?: "standard" | "robust" | "none";
  readonly clip?: number | "none";
  readonly missing?: "mean" | "drop" | "flag";
  readonly image?: { readonly width: number; readonly height: number };
}

export interface TrainDefinition {
  readonly learning?: "local" | "backprop";
  readonly loss?: "square" | { readonly weighted: number };
  readonly boost?: number;
  readonly initial?: number | readonly [hidden: number, classifiers: number];
  readonly batch?: number;
  readonly owners?: "mixed" | "apart";
  readonly steps?: number;
  readonly epochs?: number;
  readonly rate?: number | "auto";
  readonly schedule?: "constant" | "cosine" | "warmup" | { readonly restarts: number };
  readonly momentum?: number;
  readonly decay?: number;
  readonly seed?: number;
}

export interface CryptoDefinition {
  readonly security?: 128 | "none";
  /** The ring's dimension, such as 2 ** 12. */
  readonly ring?: number;
  readonly packing?: "auto" | "tiles" | "diagonals" | "paper";
  readonly shares?: "auto" | "off";
  readonly upload?: "auto" | "fast" | "compact";
  readonly precision?: number;
  readonly range?: number;
  readonly parties?: number;
  /** In GB. */
  readonly memory?: number;
}

/** Throws a ModelError that holds every fault. */
export function defineModel(definition: ModelDefinition): Model {
  if (typeof definition?.name !== "string") throw new InputError("A model needs a `name`.");
  const { name, input, dense = [], output, data, train, crypto, ...others } = definition;
  const layers = [dense].flat().map((units) => ["dense", units] as const);
  const blocks = [
    block(`model ${quote(name)}`, [["input", input], ...layers, ["output", output], ...Object.entries(others)]),
    ...Object.entries({ data, train, crypto }).map(([title, settings]) => block(title, settingsIn(title, settings))),
  ];
  return parseModel(blocks.join(""), `the definition of ${quote(name)}`);
}

export function settingsIn(title: string, settings: unknown = {}): [string, unknown][] {
  if (typeof settings === "object" && settings !== null) return Object.entries(settings);
  throw new InputError(`\`${title}\` must be an object. Give each setting by its name.`);
}

function block(title: string, settings: readonly (readonly [string, unknown])[]): string {
  const saysNothing = (name: string, value: unknown): boolean =>
    value === undefined || (name !== "absent" && Array.isArray(value) && value.length === 0);
  const given = settings.filter(([name, value]) => !saysNothing(name, value));
  return `${title} {\n${given.map(([name, value]) => `  ${word(name)} ${written(name, value)}\n`).join("")}}\n`;
}

const COMPOUND_FIELDS = ["units", "activation", "coefficients", "width", "height", "restarts", "weighted", "auto"];

function isCompound(value: unknown): value is object {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function written(setting: string, value: unknown): string {
  const { units, activation, coefficients, width, height, restarts, weighted, auto } = Object(value) as Record<
    string,
    unknown
  >;
  // A field that no compound has goes into the text, where the parser names it.
  const stray = isCompound(value) && Object.keys(value).find((field) => !COMPOUND_FIELDS.includes(field));
  if (stray) return `${word(units ?? "")} ${word(stray)}`;
  if (["label", "ignore", "categorical", "units", "dates"].includes(setting)) {
    return Array.from([value].flat(), (column) => (typeof column === "string" ? quote(column) : word(column))).join(
      ", ",
    );
  }
  if (setting === "absent") return Array.from([value].flat(), (cell) => quote(String(cell))).join(", ") || "none";
  if (setting === "dense" && units !== undefined) {
    const listed = coefficients === undefined ? "" : ` ${Array.from([coefficients].flat(), word).join(", ")}`;
    return `${word(units)} ${word(activation ?? (listed ? "polynomial" : "polyrelu"))}${listed}`;
  }
  if (setting === "bias" && typeof value === "boolean") return value ? "on" : "off";
  if (setting === "image" && width !== undefined) return `${word(width)}x${word(height)}`;
  if (setting === "schedule" && restarts !== undefined) return `restarts ${word(restarts)}`;
  if (setting === "loss" && weighted !== undefined) return `weighted ${word(weighted)}`;
  if (auto !== undefined) return `auto ${word(auto)}`;
  if (setting === "initial") return Array.from([value].flat(), word).join(", ");
  if (setting === "balance" && Array.isArray(value)) {
    return Array.from(value, (pair) => `${quote(String(pair?.[0]))} ${word(pair?.[1])}`).join(", ");
  }
  if (setting === "ring" && Number.isInteger(Math.log2(Number(value)))) return `2^${Math.log2(Number(value))}`;
  return setting === "memory" ? `${word(value)} GB` : word(value);
}

/** Anything but a plain word or number is quoted, so that it cannot become a setting of its own. */
function word(value: unknown): string {
  const text = String(value);
  return /^[\w.+-]+$/.test(text) ? text : quote(text);
}

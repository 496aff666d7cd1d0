// An encoding from the owners' summaries alone.

import { Matrix as Dense, inverse } from "ml-matrix";
import type { DataSettings } from "../../model/model.js";
import { range, sum } from "../../support/arrays.js";
import { twoDigits } from "../../support/format.js";
import { errorAt, list } from "../../support/messages.js";
import { fitProjection, project } from "../encode/components.js";
import { inputEncodingOf } from "../encode/fit.js";
import { fitLength } from "../encode/length.js";
import { type Feature, featureCount, type Length, type Projection, type Schema } from "../encode/schema.js";
import { nameFinder } from "../read/cells.js";
import type { Agreement, Block, SharedColumn } from "./agreed.js";
import { categoryFeatureOf, labelOf, numberFeatureOf, targetOf } from "./features.js";
import { type Moments, pooledMoments, rowsWith } from "./moments.js";

export interface Fitted {
  readonly schema: Schema;
  /** The share of the labels' variance that a linear model explains, from the columns that are known beside them. */
  readonly explained: number;
}

interface FittedBlock {
  readonly width: number;
  readonly projection?: Projection;
  readonly length?: Length;
  readonly explained: number;
}

export function fitToSummaries(agreement: Agreement, settings: DataSettings): Fitted {
  const { blocks, labels, file } = agreement;
  requireSupported(agreement, settings);
  const featureOf = (column: SharedColumn): Feature =>
    column.kind === "number" ? numberFeatureOf(column, settings) : categoryFeatureOf(column, settings, file);
  const features = blocks.map((block) => block.features.map(featureOf));
  const inputs = inputEncodingOf(features.flat(), { ...readingOf(agreement), ...settings });
  const schema: Schema =
    agreement.task === "regress"
      ? { task: "regress", ...inputs, targets: labels.map(targetOf) }
      : { task: "classify", ...inputs, label: labelOf(labels[0], settings, file) };
  if (settings.components === undefined && settings.length === undefined) return { schema, explained: 0 };

  const used = range(blocks.length).filter((i) => featureCount(features[i]) > 0);
  const fitted = used.map((i) => {
    // Each block gets components in proportion to its width.
    const share = featureCount(features[i]) / featureCount(schema.features);
    const components = settings.components && Math.max(1, Math.floor(share * settings.components));
    return fitBlock(blocks[i], { ...schema, features: features[i] }, { ...settings, components }, agreement);
  });
  return { schema: { ...schema, ...sideBySide(fitted) }, explained: sum(fitted.map(({ explained }) => explained)) };
}

/** How the owners' files are read, as far as one setting can serve them all. */
export function readingOf({ blocks }: Agreement): Pick<DataSettings, "sheet" | "encoding" | "absent"> {
  const owners = blocks.flatMap((block) => block.owners);
  const [sheet, encoding] = [owners[0].sheet, owners.find((each) => each.encoding)?.encoding];
  const absent = [...new Set(owners.flatMap((each) => each.absent ?? []))];
  return {
    ...(sheet && owners.every((each) => each.sheet === sheet) && { sheet }),
    ...(encoding && { encoding }),
    ...(owners.some((each) => each.absent) && { absent }),
  };
}

function requireSupported({ blocks, labels, task, file }: Agreement, settings: DataSettings): void {
  const names = labels.map(({ name }) => name);
  const isLabel = nameFinder(names);
  // A summary does not know where a column stood in its file.
  const named = settings.labels.filter((label) => typeof label === "string");
  if (named.some((label) => isLabel(label) < 0) || settings.task !== task) {
    const cause = `the summaries are for \`label ${list(names)}\` with \`task ${task}\`, and the model is not`;
    throw errorAt({ file }, cause, "Correct the model, or run `summary` with another --label or --task");
  }
  const isCategorical = nameFinder(settings.categorical.map(String));
  const numbers = blocks
    .flatMap(({ features }) => features)
    .filter(({ name, kind }) => kind === "number" && isCategorical(name) >= 0);
  if (numbers.length > 0) {
    const cause = `column ${list(numbers.map(({ name }) => name))} was summed up as numbers, but the model has it as \`categorical\``;
    throw errorAt({ file }, cause, "Each owner must run `summary` with --categorical for it");
  }
  if (settings.transform || settings.image) {
    const setting = settings.transform ? "`transform log`" : "`image`";
    throw errorAt({ file }, `${setting} cannot be fitted on summaries`, "Take it out of the model, or give --data");
  }
}

function fitBlock(block: Block, schema: Schema, settings: DataSettings, { rows, file }: Agreement): FittedBlock {
  const { components, length } = settings;
  const width = featureCount(schema.features);
  const outputs: Feature[] =
    schema.task === "regress"
      ? schema.targets.map((target) => ({ kind: "number", ...target }))
      : [
          {
            kind: "category",
            name: schema.label.name,
            categories: schema.label.classes,
            verbatim: schema.label.verbatim,
          },
        ];
  const joint = pooledMoments(block.owners, [
    ...block.features.map((column, i) => ({ column, schema: { ...schema, features: [schema.features[i]] } })),
    ...block.labels.map((column, i) => ({
      column,
      schema: { ...schema, scale: "standard" as const, clip: null, features: [outputs[i]] },
    })),
  ]);
  const { sample, doubt } = rowsWith({
    mean: joint.mean.slice(0, width),
    covariance: joint.covariance.subMatrix(0, width - 1, 0, width - 1),
  });
  const projection =
    components === undefined ? undefined : fitProjection(sample, { ...settings, components }, schema.features, rows);
  if (projection === null)
    throw errorAt({ file }, "all rows have the same features", "Check `ignore`, or give other summaries");
  return {
    width,
    projection,
    length: (length && fitLength(projection ? project(projection, sample) : sample, length)) || undefined,
    explained: projection && block.labels.length > 0 ? explainedBy(projection, joint, rows, doubt) : 0,
  };
}

/** As data/ridge.ts has it, with generalised cross-validation in place of leaving rows out. */
function explainedBy({ axes }: Projection, { covariance }: Moments, rows: number, doubt: number): number {
  const [width, last, map] = [axes[0].length, covariance.rows - 1, new Dense(axes)];
  const gram = map.mmul(covariance.subMatrix(0, width - 1, 0, width - 1)).mmul(map.transpose());
  const withLabels = map.mmul(covariance.subMatrix(0, width - 1, width, last));
  // Rounding would else seem to explain the labels, along directions that hardly vary.
  const penalty = map
    .mmul(map.transpose())
    .mul(2 * doubt)
    .add(Dense.eye(gram.rows, gram.rows, gram.trace() / rows));
  const solver = inverse(penalty.add(gram));
  const weights = solver.mmul(withLabels);
  const spread = covariance.subMatrix(width, last, width, last).trace();
  const left =
    spread -
    weights
      .transpose()
      .mmul(withLabels.clone().mul(2).sub(gram.mmul(weights)))
      .trace();
  const freedom = solver.mmul(gram).trace();
  return Math.min(1, Math.max(0, 1 - left / (1 - freedom / rows) ** 2 / spread)) || 0;
}

/**
 * Nobody knows how one owner's columns go with another's. At worst each block repeats the others, so all are shrunk until
 * even that gives no direction more variance than the rate allows for.
 */
function sideBySide(blocks: readonly FittedBlock[]): Pick<Schema, "projection" | "length"> {
  const [{ projection, length }] = blocks;
  if (blocks.length === 1) return { ...(projection && { projection }), ...(length && { length }) };
  const shrink = projection ? 1 / Math.sqrt(blocks.length) : 1;
  const axes = blocks.flatMap((block) =>
    (block.projection?.axes ?? []).map((axis) =>
      blocks.flatMap((each) =>
        each === block ? axis.map((value) => Number((shrink * value).toPrecision(4))) : range(each.width).fill(0),
      ),
    ),
  );
  const parts = blocks.map((block) => ({
    inputs: block.projection?.axes.length ?? block.width,
    rms: twoDigits(shrink * (block.length?.rms ?? 1)),
  }));
  const rms = twoDigits(
    Math.sqrt(sum(parts.map((part) => part.inputs * part.rms ** 2)) / sum(parts.map(({ inputs }) => inputs))),
  );
  return {
    ...(projection && { projection: { centre: blocks.flatMap((block) => block.projection?.centre ?? []), axes } }),
    ...(length && { length: { ...length, rms, parts } }),
  };
}

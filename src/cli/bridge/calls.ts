// The public functions, each as one call. What Python cannot hold, such as a server, lasts for that call.

import { isUsuallyMissing } from "../../data/read/cells.js";
import { type Data, sourceOf } from "../../data/read/rows.js";
import * as api from "../../index.js";
import { schemaAt } from "../options.js";

type Method = "train" | "score" | "predict" | "extract" | "work";

const onServer =
  (method: Method) =>
  async (folder: string, options: api.Observer): Promise<unknown> => {
    const server = await api.Server.open(folder, options);
    return server[method](options as never).finally(() => server.dispose());
  };

/** A data frame has its own mark for a gap, so a cell that says "NA" means North America. */
function withExplicitGaps<O extends api.DraftOptions>(data: unknown, options: O): O {
  if (typeof data === "string" || "summary" in Object(data)) return options;
  const table = sourceOf(data as Data);
  const looksMissing = (cell: string): boolean => cell !== "" && isUsuallyMissing(cell);
  const hasWords =
    typeof table === "object" && "cells" in table && table.columns.some((_, i) => table.cells(i).some(looksMissing));
  return hasWords ? { absent: [], ...options } : options;
}

async function plan(
  model: api.Model,
  options: api.Observer & { readonly schema?: api.Schema | string },
): Promise<object> {
  const schema = typeof options.schema === "string" ? await schemaAt(options.schema) : options.schema;
  const compiled = api.compile(model, { ...options, schema });
  return { report: compiled.report, text: compiled.reportText(), html: await compiled.reportHtml() };
}

export const CALLS: Readonly<Record<string, unknown>> = {
  ...api,
  plan,
  async importOnnx(source: string | Uint8Array, options: api.ImportOptions) {
    const { model, weights } = await api.importOnnx(source, options);
    return { model: api.printModel(model), weights };
  },
  draftModel: (data: api.Row[], options: api.DraftOptions) => api.draftModel(data, withExplicitGaps(data, options)),
  summarizeTable: (data: api.Row[], options: api.SummaryOptions) =>
    api.summarizeTable(data, withExplicitGaps(data, options)),
  ...Object.fromEntries(
    (["train", "score", "predict", "extract", "work"] as const).map((method) => [method, onServer(method)]),
  ),
};

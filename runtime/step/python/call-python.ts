import type { Field } from "../../define/data-type.js";
import { type PythonFile, takesColumnsFromRows } from "../../define/python-file.js";
import { encoderFor } from "../../define/value-encoding.js";
import { FileLease } from "../../delta/storage/file-cache.js";
import type { PythonResult, TypedValue } from "../../engines/python/protocol.js";
import { MedallionError } from "../../errors.js";
import { readPythonCode } from "../../project/python/read-code.js";
import type { Step } from "../step-types.js";
import { datasetsOf } from "./datasets.js";

function typedSince({ asset }: Step, since: unknown): TypedValue | undefined {
  if (since === undefined) return undefined;
  const field = asset.columns.find(({ name }) => name === asset.since?.column) as Field;
  return { json: encoderFor(field)(since) as string, type: field.type };
}

/** Calls the file's `run(context)`, and gives the files that hold its rows. */
export async function callPython(step: Step, file: PythonFile, since?: unknown): Promise<PythonResult> {
  const { asset, project, request, partition, scratch, log, signal } = step;
  const { name, path, root } = file["~python"];
  const { sources, folders, module } = (asset.body.kind === "run" && asset.body.code) || readPythonCode(file);
  if (!sources.has(path)) throw new MedallionError("BODY_FAILED", `${path} is gone, or cannot be read.`);
  const lease = new FileLease();
  try {
    const params = Object.entries(asset.params).map(([key, { type }]) => [
      key,
      { json: request.params[key] ?? "null", type },
    ]);
    const encoded = [...sources].map(([each, bytes]) => [each, Buffer.from(bytes, "latin1").toString("base64")]);
    const call = {
      name,
      path,
      module,
      root,
      folders,
      sources: Object.fromEntries(encoded),
      deps: await datasetsOf(step, lease),
      params: Object.fromEntries(params),
      since: typedSince(step, since),
      partition,
      partitionColumn: asset.partitions?.column,
      columns: asset.columns,
      infersColumns: takesColumnsFromRows(asset),
      stem: scratch.path(),
    };
    return await project.python.run(call, log, signal);
  } finally {
    lease.release();
  }
}

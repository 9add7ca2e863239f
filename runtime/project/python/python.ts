import { resolve } from "node:path";
import { callerFiles } from "../../define/call-stack.js";
import type { PythonFile } from "../../define/python-file.js";
import { refuse } from "../../define/validation.js";
import { isFile, isLocalFile } from "../code-version/local-files.js";
import { rootFor } from "../sql-file.js";

/**
 * A `run` body in Python. The file's `run(context)` gets each dependency as a pyarrow Dataset, and returns or yields
 * pyarrow, pandas or Polars data. The path starts in the config's folder. `columns` may be left out.
 *
 * @example
 * gold("forecast", { deps: { sales }, run: python("models/forecast.py") })
 */
export function python(path: string): PythonFile {
  if (typeof path !== "string" || !path.endsWith(".py"))
    refuse('python() needs the path of a .py file, as "models/forecast.py".');
  const root = rootFor(path, callerFiles().find(isLocalFile));
  const file = resolve(root, path);
  if (!isFile(file))
    refuse(`python(${JSON.stringify(path)}): there is no file ${file}. Its path starts in the config's folder.`);
  return Object.freeze({ "~python": { name: path, path: file, root } });
}

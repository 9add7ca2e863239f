import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { MedallionError, messageOf } from "../../errors.js";

const SYSTEM_PYTHON = "python3";

/** The command that starts Python for a project in this folder. */
export function interpreterFor(root: string): string {
  const named = process.env.MEDALLION_PYTHON;
  if (named) return named.includes("/") ? resolve(root, named) : named;
  const own = join(root, ".venv/bin/python");
  return existsSync(own) ? own : SYSTEM_PYTHON;
}

const quoted = (word: string): string => (/^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

export function cannotStart(interpreter: string, cause: unknown): MedallionError {
  const advice = process.env.MEDALLION_PYTHON
    ? "Set MEDALLION_PYTHON to the path of an interpreter, or unset it."
    : "Install Python 3.10 or later, or set MEDALLION_PYTHON to the path of an interpreter.";
  return new MedallionError("PYTHON_MISSING", `${interpreter} cannot be started (${messageOf(cause)}). ${advice}`);
}

/** Many systems forbid installing into their own Python, so for that one the advice makes a `.venv`. */
export function lacksPyarrow(interpreter: string, root: string, hasPip: boolean): MedallionError {
  const python = quoted(interpreter);
  const venv = join(root, ".venv");
  const command =
    interpreter === SYSTEM_PYTHON && !process.env.MEDALLION_PYTHON
      ? `${python} -m venv ${quoted(venv)} && ${quoted(join(venv, "bin/python"))} -m pip install pyarrow`
      : `${hasPip ? "" : `${python} -m ensurepip && `}${python} -m pip install pyarrow`;
  return new MedallionError("PYTHON_MISSING", `${interpreter} has no pyarrow. Install it with: ${command}`);
}

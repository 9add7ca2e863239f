import { SetupError } from "./commands.mjs";
import { ensurePythonWith } from "./python.mjs";

/** The command of a real dbt-duckdb, in a Python environment of its own. */
export async function ensureDbt() {
  const python = await ensurePythonWith("tests/dbt/requirements.txt", "dbt-duckdb");
  if (!python) throw new SetupError("dbt-duckdb could not be installed. It needs Python 3.10 or later, with venv.");
  // The environment is moved after it is made, which breaks the programs that pip wrote into it.
  // It is installed without bytecode, which dbt would be slow to make again at every start.
  return [python, "-c", "import sys; sys.dont_write_bytecode = False; from dbt.cli.main import cli; cli()"];
}

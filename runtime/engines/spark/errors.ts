import { MedallionError } from "../../errors.js";

const [MISFIT_START, MISFIT_END] = ["medallion-misfit:", ":medallion-end"];
const MISFIT = new RegExp(String.raw`\[USER_RAISED_EXCEPTION\] ${MISFIT_START}(.*?)${MISFIT_END}`, "s");
const LACKING = /(NoClassDefFoundError|ClassNotFoundException): (Class )?[\w./$]+|No FileSystem for scheme "\w+"/;
const LONGEST_MESSAGE = 1000;

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /^\[DELTA_FEATURES_PROTOCOL_METADATA_MISMATCH\].*invariants/,
    "The next commit to that table mends it: materialize it with --force.",
  ],
  [
    /^\[(PATH_NOT_FOUND|DELTA_(TABLE_NOT_FOUND|MISSING_|PATH_DOES)|UNSUPPORTED_(DATASOURCE|FEATURE.TIME_TRAVEL))/,
    "Spark needs Delta's extension, and has to reach the lake at the same address as Medallion.",
  ],
  [
    /^(File .* does not exist|No such file or directory)/,
    "Spark has to reach the lake at the same address as Medallion.",
  ],
];

/** An expression that fails its query with VALUE_INVALID. `message` is SQL. */
export const misfitError = (message: string): string =>
  `raise_error(concat('${MISFIT_START}', ${message}, '${MISFIT_END}'))`;

/** What Spark said of a statement, without the stack, the plan, and the positions in a text that the user never saw. */
export function statementError(said: string): MedallionError {
  const misfit = MISFIT.exec(said)?.[1];
  if (misfit !== undefined) return new MedallionError("VALUE_INVALID", misfit);
  const [head = ""] = said.split(/\n\s+at /);
  const lacking = LACKING.exec(head);
  if (lacking) {
    const message = `Spark lacks a library: ${lacking[0]}. Give it Delta's jars, and Hadoop's for the lake's store.`;
    return new MedallionError("SQL_FAILED", message);
  }
  const withoutClasses = head.replace(
    /^(\s*([\w.$]+(Exception|Error)|Error running query|\[[A-Z_.\d]+\](?= org\.)):?\s)+/,
    "",
  );
  const [message = ""] = withoutClasses
    .trim()
    .slice(0, LONGEST_MESSAGE)
    .split(/\n|\s*SQLSTATE: |;? line \d+ pos \d+/);
  // The class 42 is SQL's own for a statement that is wrong whatever the rows.
  const isInvalid = /SQLSTATE: 42|(Analysis|Parse)Exception/.test(head);
  const advice = ADVICE.find(([pattern]) => pattern.test(message))?.[1];
  if (advice) return new MedallionError("SQL_FAILED", `Spark: ${message} ${advice}`);
  return new MedallionError(isInvalid ? "SQL_INVALID" : "SQL_FAILED", `Spark: ${message}`);
}

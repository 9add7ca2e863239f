import { looksInSelf } from "../../define/checks.js";
import { showValue } from "../../define/value-encoding.js";
import { dialectOf } from "../../engines/dialect.js";
import { MedallionError } from "../../errors.js";
import { keysIn } from "../check-sql.js";
import type { RowEngine } from "../row-engine.js";
import { otherPartitions } from "../self-references.js";
import { withKey } from "../stage.js";
import type { Step } from "../step-types.js";

/** A migration judges each partition against the others as they are stored, so none may lose a row that they refer to. */
export async function expectNoOrphansElsewhere(
  step: Step,
  engine: RowEngine,
  before: string,
  after: string,
): Promise<void> {
  const { asset } = step;
  const checks = asset.checks.filter(looksInSelf).filter(({ otherwise }) => otherwise !== "warn");
  for (const check of checks) {
    const column = dialectOf(asset).identifier(check.column);
    const isPresent = asset.write.mode === "history" ? " WHERE valid_to IS NULL" : "";
    const keysOf = (rows: string): string => keysIn(step, check, withKey(step, `SELECT * FROM (${rows})${isPresent}`));
    for (const others of otherPartitions(step)) {
      const [orphan] = await engine.all(
        `SELECT * FROM (${others}) WHERE ${column} IN (${keysOf(before)} EXCEPT ${keysOf(after)}) LIMIT 1`,
      );
      if (!orphan) continue;
      throw new MedallionError(
        "CHECK_FAILED",
        `check "${check.name}" failed: rows of other partitions, such as ${showValue(orphan)}, refer to rows that would be set aside. Nothing was published. Mend the rows, or give the check otherwise: "warn".`,
      );
    }
  }
}

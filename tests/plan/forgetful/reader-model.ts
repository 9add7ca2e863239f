import { expect } from "vitest";
import { isPeriodic, keysOf, spanOf } from "./declarations.js";
import { isRefusal } from "./source-model.js";
import { readerVerdict } from "./verdicts.js";
import { without } from "./write-modes.js";

/* The model of the reader's table is a Map of its partitions. Each has its rows, and the serials of those it took. */

function overlaps([start, end], [otherStart, otherEnd]) {
  return start < otherEnd && otherStart < end;
}

const serialsOf = (rows) => rows.map(({ serial }) => serial);

/** What the partition may hold once it is up to date. */
function outcomesOf(old, key, { source, reader, loads }) {
  const seen = [...loads].filter(([other]) => overlaps(spanOf(reader, key), spanOf(source, other)));
  const inSet = seen.filter(([other]) => keysOf(source).includes(other));
  const given = inSet.flatMap(([, { rows }]) => rows);
  if (reader.write === "overwrite") {
    // What was built from periods before a start that has moved is kept. An unpartitioned reader sees only the set.
    const isSliced = isPeriodic(reader) && isPeriodic(source);
    return [{ rows: isSliced ? seen.flatMap(([, { rows }]) => rows) : given }];
  }
  const afterTaking = ({ rows, taken }) => {
    const fresh = given.filter(({ serial }) => !taken.includes(serial));
    const added = reader.write === "append" ? fresh : without(fresh, rows);
    return { rows: [...rows, ...added], taken: [...taken, ...serialsOf(fresh)] };
  };
  if (old?.taken) return [afterTaking(old)];
  // An overwrite can be made again, so a new mode may start from no rows, or from its rows if the source still has them.
  const isStillGiven = old?.rows.every(({ serial }) => serialsOf(given).includes(serial));
  const starts = [[], ...(isStillGiven ? [old.rows] : [])];
  return starts.map((rows) => afterTaking({ rows, taken: serialsOf(rows) }));
}

export function followReader(partitions, run, choose) {
  const { reader, steps, isComplete, isRewritten } = run;
  const verdicts = [...partitions.values()].map(({ declared, rows }) =>
    declared.map((was) => readerVerdict(was, reader, rows)),
  );
  const isSourceEdited = [...run.loads.values()].some(({ declared }) => declared.some((was) => was !== run.source));
  const awaitsSource = ({ error }) => isSourceEdited && / is declared with (other|another) /.test(error.message);
  for (const step of steps.filter((each) => each.error && !awaitsSource(each))) {
    const hasCause = isRefusal(step)
      ? verdicts.flat().some((verdict) => verdict !== "accept")
      : step.error.code === "INPUT_REWRITTEN" && (isRewritten || verdicts.flat().includes("refuse"));
    expect(hasCause, `the reader failed with no cause: ${step.error.code} ${step.error.message}`).toBe(true);
  }
  const isHarmful = verdicts.some((all) => all.every((verdict) => verdict === "refuse"));
  expect(isHarmful && isComplete, "an edit that harms the reader was accepted").toBe(false);

  const hasWritten = steps.some(({ outcome }) => /written|unchanged/.test(outcome));
  const isReplaced = ({ declared, rows, taken }) =>
    hasWritten && declared[0].grain !== reader.grain && (rows.length === 0 || !taken);
  const next = new Map([...partitions].filter(([, partition]) => !isReplaced(partition)));
  for (const key of keysOf(reader)) {
    const old = next.get(key);
    const step = steps.findLast(({ partition }) => partition === key);
    const isDone = step ? /written|unchanged|skipped/.test(step.outcome) : isComplete;
    if (isDone) next.set(key, { ...choose(key, outcomesOf(old, key, run)), declared: [reader] });
    else if (old && !(step && isRefusal(step))) next.set(key, { ...old, declared: [...old.declared, reader] });
  }
  return next;
}

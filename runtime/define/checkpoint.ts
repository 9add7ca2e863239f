import { MedallionError, messageOf } from "../errors.js";

/** What a `run` generator yields to make its rows so far durable. */
export interface Checkpoint {
  /** The cursor, as JSON. Not part of the API. */
  readonly "~checkpoint": string;
}

function refuseLossy(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const given = this[key];
  const isPlain =
    typeof given !== "object" ||
    given === null ||
    Array.isArray(given) ||
    Object.getPrototypeOf(Object.getPrototypeOf(given) ?? Object.prototype) === null;
  if (!isPlain || typeof given === "function" || (typeof given === "number" && !Number.isFinite(given))) {
    throw new Error(`${key === "" ? "it" : `its "${key}"`} would not come back the same`);
  }
  return value;
}

/**
 * Yield this to store the rows so far beside `cursor`, any JSON value. If the step is then interrupted, the body is
 * next called with `resume` set to that cursor, and yields only the rows after it.
 *
 * @example
 * bronze("numbers", {
 *   columns: { n: t.int() },
 *   async *run({ resume }) {
 *     for (let n = Number(resume ?? 0) + 1; n <= 100; n++) {
 *       yield { n };
 *       yield checkpoint(n);
 *     }
 *   },
 * });
 */
export function checkpoint(cursor: unknown): Checkpoint {
  try {
    const text = JSON.stringify(cursor, refuseLossy);
    if (text === undefined) throw new Error("it is undefined");
    return { "~checkpoint": text };
  } catch (error) {
    throw new MedallionError("DEFINITION_INVALID", `a checkpoint's cursor has to be plain JSON: ${messageOf(error)}.`);
  }
}

export function isCheckpoint(value: unknown): value is Checkpoint {
  return typeof (value as Partial<Checkpoint> | null | undefined)?.["~checkpoint"] === "string";
}

import { readFileSync } from "node:fs";
import { relative } from "node:path";
import type { AssetDefinition } from "../../define/asset.js";
import { redact } from "../../define/secrets.js";
import type { Diagnosis } from "../../errors.js";
import { causesOf } from "./causes.js";
import { excerptOf } from "./excerpt.js";
import { type Place, sqlPlaceOf } from "./sql-place.js";
import { firstOwnFrame } from "./stack.js";

function thrownAt(error: unknown): Place | undefined {
  const frame = firstOwnFrame(error);
  return frame && { ...frame, excerpt: excerptOf(readFileSync(frame.path, "utf8"), frame.line) };
}

interface Subject {
  readonly asset: AssetDefinition;
  /** The folder that file names are relative to. */
  readonly root: string;
  /** Whether the asset's own code was called. If not, a line of the project on the stack is only our caller. */
  readonly ranCode: boolean;
}

/** An error's causes, and its place in the project's own code, without secrets. What is not known is left out. */
export function diagnose(error: unknown, { asset, root, ranCode }: Subject): Diagnosis {
  const causes = causesOf(error);
  let place: Place | undefined;
  try {
    place = (ranCode ? thrownAt(error) : undefined) ?? sqlPlaceOf(error, asset, root);
  } catch {
    // A file that can no longer be read must not hide the failure itself.
  }
  return {
    ...(causes.length > 0 && { causes }),
    ...(place?.path && { at: { file: redact(relative(root, place.path)), line: place.line } }),
    ...(place?.excerpt && { excerpt: redact(place.excerpt) }),
  };
}

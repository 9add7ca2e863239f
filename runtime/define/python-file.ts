import type { AssetDefinition } from "./asset.js";

/** What `python()` gives. Its members are not part of the API. */
export interface PythonFile {
  readonly "~python": {
    /** As it was given, and in full. */
    readonly name: string;
    readonly path: string;
    /** The config's folder. */
    readonly root: string;
  };
}

/** A Python file and the local modules that it imports, as they were read at one moment. */
export interface PythonCode {
  readonly hash: string;
  /** By path, one character for each byte. It is empty if the file is gone. */
  readonly sources: ReadonlyMap<string, string>;
  /** Where imports are looked for, in order. */
  readonly folders: readonly string[];
  /** The dotted name of the file's own module. */
  readonly module: string;
  readonly unfollowed: readonly { readonly file: string; readonly problem: string }[];
}

export function isPythonFile(value: unknown): value is PythonFile {
  return typeof (value as Partial<PythonFile> | null | undefined)?.["~python"]?.path === "string";
}

export function pythonFileOf({ body }: Pick<AssetDefinition, "body">): PythonFile | undefined {
  return body.kind === "run" && isPythonFile(body.run) ? body.run : undefined;
}

/** Whether it declares no columns, and only running its body can tell them. Between runs it has those of its table. */
export function takesColumnsFromRows(asset: AssetDefinition): boolean {
  return asset.shapeFor !== undefined && pythonFileOf(asset) !== undefined;
}

import type { AssetDefinition } from "../define/asset.js";
import { isLocalFile, readSource } from "./code-version/local-files.js";

/** A stretch of one of the project's files. `start` and `end` are offsets into `text`, which is the whole file. */
export interface SourceSpan {
  readonly path: string;
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

interface Call {
  readonly start: number;
  readonly end: number;
  readonly callee: { readonly name?: string };
  readonly arguments: readonly { readonly type: string; readonly value?: unknown }[];
}

function* callsIn(node: unknown): Generator<Call> {
  if (typeof node !== "object" || node === null) return;
  if ("type" in node && node.type === "CallExpression") yield node as unknown as Call;
  for (const [name, child] of Object.entries(node)) if (name !== "loc") yield* callsIn(child);
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}

/** The call that declares an asset: the one with its name, or else the one in a factory that is given its name. */
export function declarationOf({ key, origin }: AssetDefinition): SourceSpan | undefined {
  const [layer, name] = key.split(".");
  const calls = origin.files.filter(isLocalFile).flatMap((path) => {
    const { text, program } = readSource(path);
    return [...callsIn(program)].map(({ start, end, callee, arguments: [first] }) => ({
      span: { path, text, start, end },
      isOfLayer: callee.name === layer,
      isOfOtherLayer: callee.name !== layer && ["bronze", "silver", "gold"].includes(callee.name ?? ""),
      given: first?.type === "StringLiteral" ? first.value : undefined,
    }));
  });
  const inFactories = calls.filter(({ isOfLayer, given }) => isOfLayer && given === undefined);
  const found =
    calls.find(({ isOfLayer, given }) => isOfLayer && given === name) ??
    (inFactories.length === 1 ? inFactories[0] : undefined) ??
    calls.find(({ isOfOtherLayer, given }) => !isOfOtherLayer && given === name);
  return found?.span;
}

import type { AssetDefinition } from "../define/asset.js";
import { isLocalFile, readSource } from "./code-version/local-files.js";

/** Offsets into a file's text. */
interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Declaration extends Span {
  readonly path: string;
  /** The whole file. */
  readonly text: string;
  /** The functions at the top level of that file which the declaration names. */
  readonly functions: readonly Span[];
}

interface Statement extends Span {
  readonly type: string;
  readonly id?: { readonly name?: string } | null;
  readonly init?: Statement | null;
  readonly declaration?: Statement | null;
  readonly declarations?: readonly Statement[];
}

function functionsNamedIn(path: string, { start, end }: Span): Span[] {
  const { text, program } = readSource(path);
  const words = new Set(text.slice(start, end).match(/[\w$]+/g));
  return ((program as unknown as { body: Statement[] }).body ?? []).filter((statement) => {
    const inner = statement.declaration ?? statement;
    const { id, init, type } = inner.declarations?.[0] ?? inner;
    const isApart = statement.end <= start || statement.start >= end;
    return isApart && (init?.type ?? type).includes("Function") && words.has(id?.name ?? "");
  });
}

interface Call extends Span {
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
export function declarationOf({ key, origin }: AssetDefinition): Declaration | undefined {
  const [layer, name] = key.split(".");
  const calls = origin.files.filter(isLocalFile).flatMap((path) => {
    const { text, program } = readSource(path);
    return [...callsIn(program)].map(({ start, end, callee, arguments: [first] }) => ({
      span: { path, text, start, end },
      isOfLayer: callee.name === layer,
      isOfOtherLayer: callee.name !== layer && ["bronze", "silver", "gold", "output"].includes(callee.name ?? ""),
      given: first?.type === "StringLiteral" ? first.value : undefined,
    }));
  });
  const inFactories = calls.filter(({ isOfLayer, given }) => isOfLayer && given === undefined);
  const found =
    calls.find(({ isOfLayer, given }) => isOfLayer && given === name) ??
    (inFactories.length === 1 ? inFactories[0] : undefined) ??
    calls.find(({ isOfOtherLayer, given }) => !isOfOtherLayer && given === name);
  return found && { ...found.span, functions: functionsNamedIn(found.span.path, found.span) };
}

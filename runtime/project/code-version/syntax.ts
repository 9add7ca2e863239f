/** A node of Babel's syntax tree. */
export interface SyntaxNode {
  readonly type: string;
  readonly [member: string]: unknown;
}

export const isNode = (value: unknown): value is SyntaxNode => typeof (value as SyntaxNode | null)?.type === "string";
export const nodes = (value: unknown): SyntaxNode[] => (value ?? []) as SyntaxNode[];
export const node = (value: unknown): SyntaxNode => value as SyntaxNode;

export const childrenOf = (parent: SyntaxNode): SyntaxNode[] => Object.values(parent).flat().filter(isNode);

export const lineOf = ({ loc }: SyntaxNode): number => (loc as { start: { line: number } }).start.line;

export const plainName = (key: unknown): string => String(node(key).name ?? node(key).value);

/** The text of a string, or of a template with no expressions. */
export function constantText(value: unknown): string | undefined {
  if (!isNode(value)) return undefined;
  if (value.type === "StringLiteral") return value.value as string;
  if (value.type !== "TemplateLiteral" || nodes(value.expressions).length > 0) return undefined;
  return (node(nodes(value.quasis)[0]).value as { cooked: string }).cooked;
}

/** The variable that a statement declares, if it declares just one. */
export function soleVariable(statement: SyntaxNode): { name: string; value: SyntaxNode } | undefined {
  const [first, ...others] = nodes(node(statement.declaration ?? statement).declarations);
  if (!first || others.length > 0 || node(first.id).type !== "Identifier" || !isNode(first.init)) return undefined;
  return { name: plainName(first.id), value: first.init };
}

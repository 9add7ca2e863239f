import { childrenOf, isNode, node, nodes, plainName, type SyntaxNode } from "./syntax.js";

export const LAYERS = ["bronze", "silver", "gold", "output"];

/** What the imported names of one module stand for. */
export class Bindings {
  /** Local name to imported name and specifier. */
  readonly imported = new Map<string, readonly [string, string]>();
  /** The specifiers of `import "x"`. */
  readonly unnamed: string[] = [];
  readonly #requires = new Set(["require"]);

  constructor(statements: readonly SyntaxNode[]) {
    for (const { type, importKind, source, specifiers } of statements) {
      if (type !== "ImportDeclaration" || importKind === "type") continue;
      const specifier = node(source).value as string;
      if (nodes(specifiers).length === 0) this.unnamed.push(specifier);
      for (const { type, local, imported } of nodes(specifiers)) {
        this.imported.set(plainName(local), [imported ? plainName(imported) : type, specifier]);
      }
    }
    for (const statement of statements) this.#findRequires(statement);
  }

  /** The name under which Medallion exports a value, for `silver` and for `medallion.silver` alike. */
  medallionName(value: SyntaxNode): string | undefined {
    const isMember = value.type === "MemberExpression";
    const [imported, specifier] = this.imported.get((isMember ? node(value.object) : value).name as string) ?? [];
    if (specifier !== "medallion") return undefined;
    if (!isMember) return imported;
    return imported === "ImportNamespaceSpecifier" ? plainName(value.property) : undefined;
  }

  /** Which of Medallion's functions an expression calls. */
  calledName(value: SyntaxNode): string | undefined {
    return value.type === "CallExpression" ? this.medallionName(node(value.callee)) : undefined;
  }

  isColumnType(value: SyntaxNode): boolean {
    if (this.medallionName(value) === "t") return true;
    const inner =
      value.type === "CallExpression" ? value.callee : value.type === "MemberExpression" ? value.object : undefined;
    return isNode(inner) && this.isColumnType(inner);
  }

  /** Whether it is a call such as `daily(...)` or `added(...)`, which declares no asset and runs none of the user's code. */
  isHelperCall(value: SyntaxNode): boolean {
    if (value.type !== "CallExpression") return false;
    const name = this.calledName(value);
    const isHelper =
      name === undefined ? this.isColumnType(value) : ![...LAYERS, "defineConfig", "open"].includes(name);
    return isHelper && childrenOf(value).every((child) => this.#runsOnlyHelpers(child));
  }

  #runsOnlyHelpers(value: SyntaxNode): boolean {
    if (/FunctionExpression$|^ObjectMethod$/.test(value.type)) return true;
    if (/(Call|New|Await|Assignment|Update|TaggedTemplate)Expression$/.test(value.type))
      return this.isHelperCall(value);
    return childrenOf(value).every((child) => this.#runsOnlyHelpers(child));
  }

  #isCreateRequire(value: unknown): boolean {
    if (!isNode(value) || value.type !== "CallExpression") return false;
    const { name, property } = node(value.callee);
    const called = property ? plainName(property) : (this.imported.get(name as string)?.[0] ?? name);
    return called === "createRequire";
  }

  /** Notes the variables, at any depth, that hold what `createRequire` gave. */
  #findRequires(within: SyntaxNode): void {
    if (within.type === "VariableDeclarator" && this.#isCreateRequire(within.init))
      this.#requires.add(plainName(within.id));
    for (const child of childrenOf(within)) this.#findRequires(child);
  }

  /** Whether calling it loads a module, as `require` does. */
  isRequire(callee: SyntaxNode): boolean {
    if (callee.type === "MemberExpression")
      return node(callee.object).name === "module" && node(callee.property).name === "require";
    return this.#requires.has(callee.name as string) || this.#isCreateRequire(callee);
  }
}

const known = new WeakMap<SyntaxNode, Bindings>();

export function bindingsOf(program: SyntaxNode): Bindings {
  const bindings = known.get(program) ?? new Bindings(nodes(program.body));
  known.set(program, bindings);
  return bindings;
}

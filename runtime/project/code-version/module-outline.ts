import type { Asset } from "../../define/asset.js";

/**
 * A module's syntax, less all that cannot change one asset's rows: comments, layout, quotes, types, descriptions, the
 * config, other assets, and the options that the ledger records by themselves. Ledgers hash it, so it must not change.
 */
export interface Outline {
  readonly text: string;
  /** What the remaining code takes from other modules: how it is bound, and from where. */
  readonly imports: readonly (readonly [binding: string, specifier: string])[];
  /** How many declarations in the module bear the asset's name. */
  readonly declarations: number;
}

export interface SyntaxNode {
  readonly type: string;
  readonly [member: string]: unknown;
}

const IGNORED_MEMBERS = new Set(
  `type start end loc range extra errors leadingComments trailingComments innerComments typeAnnotation returnType
   typeParameters typeArguments superTypeParameters superTypeArguments implements shorthand exportKind interpreter
   sourceType directives accessibility readonly definite override tail`.split(/\s+/),
);
const TYPE_WRAPPERS = /^TS(As|Satisfies|NonNull|Instantiation)Expression$|^TSTypeAssertion$/;
const INERT =
  /^TS(TypeAliasDeclaration|InterfaceDeclaration|DeclareFunction|DeclareMethod|IndexSignature)$|^EmptyStatement$/;
const LAYERS = ["bronze", "silver", "gold"];

const isNode = (value: unknown): value is SyntaxNode => typeof (value as SyntaxNode | null)?.type === "string";
const nodes = (value: unknown): SyntaxNode[] => (value ?? []) as SyntaxNode[];
const node = (value: unknown): SyntaxNode => value as SyntaxNode;

function constantText(value: unknown): string | undefined {
  if (!isNode(value)) return undefined;
  if (value.type === "StringLiteral") return value.value as string;
  if (value.type !== "TemplateLiteral" || nodes(value.expressions).length > 0) return undefined;
  return (node(nodes(value.quasis)[0]).value as { cooked: string }).cooked;
}

const plainName = (key: unknown): string => String(node(key).name ?? node(key).value);

class Outliner {
  readonly #asset: Asset;
  /** Local name to imported name and specifier. */
  readonly #bindings = new Map<string, readonly [string, string]>();
  readonly #mentioned = new Set<string>();
  readonly #assetNames = new Set<string>();
  readonly #loaded: [string, string][] = [];
  #declarations = 0;

  constructor(asset: Asset) {
    this.#asset = asset;
  }

  outline(program: SyntaxNode): Outline {
    const statements = nodes(program.body);
    for (const statement of statements.filter(
      ({ type, importKind }) => type === "ImportDeclaration" && importKind !== "type",
    )) {
      const specifier = node(statement.source).value as string;
      if (nodes(statement.specifiers).length === 0) this.#loaded.push(["", specifier]);
      for (const { type, local, imported } of nodes(statement.specifiers)) {
        this.#bindings.set(plainName(local), [imported ? plainName(imported) : type, specifier]);
      }
    }
    const text = this.#list(statements.filter(({ type }) => type !== "ImportDeclaration"));
    const used = [...this.#bindings]
      .filter(([local]) => this.#mentioned.has(local) && !this.#assetNames.has(local))
      .map(([local, [imported, specifier]]) => [`${local}=${imported}`, specifier] as const)
      .sort(([a], [b]) => (a < b ? -1 : 1));
    return { text, imports: [...used, ...this.#loaded], declarations: this.#declarations };
  }

  /** The name under which Medallion exports a value, for `silver` and for `medallion.silver` alike. */
  #importedName(value: SyntaxNode): string | undefined {
    const isMember = value.type === "MemberExpression";
    const [imported, specifier] = this.#bindings.get((isMember ? node(value.object) : value).name as string) ?? [];
    if (specifier !== "medallion") return undefined;
    if (!isMember) return imported;
    return imported === "ImportNamespaceSpecifier" ? plainName(value.property) : undefined;
  }

  #isColumnType(value: SyntaxNode): boolean {
    if (this.#importedName(value) === "t") return true;
    const inner =
      value.type === "CallExpression" ? value.callee : value.type === "MemberExpression" ? value.object : undefined;
    return isNode(inner) && this.#isColumnType(inner);
  }

  #list(items: readonly unknown[]): string {
    return items
      .map((item) => (item === null ? "hole" : this.#spell(node(item))))
      .filter(Boolean)
      .join(",");
  }

  /** Empty for what is left out. */
  #spell(value: SyntaxNode): string {
    if (INERT.test(value.type) || value.declare || value.exportKind === "type") return "";
    if (TYPE_WRAPPERS.test(value.type)) return this.#spell(node(value.expression));
    const constant = constantText(value);
    if (constant !== undefined) return JSON.stringify(constant);
    switch (value.type) {
      case "Identifier":
        this.#mentioned.add(value.name as string);
        return value.name as string;
      case "CallExpression":
        return this.#call(value) ?? this.#members(value);
      case "TaggedTemplateExpression":
        // A tag sees the backslashes as they were typed.
        return `tagged(${this.#spell(node(value.tag))},${this.#members(node(value.quasi))})`;
      case "VariableDeclarator":
      case "ExpressionStatement":
      case "ExportDefaultDeclaration":
        return this.#members(value, ["init", "expression", "declaration"]);
      case "VariableDeclaration":
        return this.#members(value, ["declarations"]);
      case "ExportNamedDeclaration":
      case "ExportAllDeclaration":
        if (value.declaration) return this.#spell(node(value.declaration));
        if (value.source) this.#loaded.push(["export", node(value.source).value as string]);
        return this.#members({ ...value, source: null });
      default:
        return this.#members(value);
    }
  }

  /** A node whose `essential` member is left out goes with it. */
  #members(value: SyntaxNode, essential: readonly string[] = []): string {
    const parts: string[] = [];
    for (const name of Object.keys(value).sort()) {
      const member = value[name];
      if (
        IGNORED_MEMBERS.has(name) ||
        member === null ||
        member === undefined ||
        (member === false && name !== "value")
      )
        continue;
      let text: string;
      if ((name === "key" || name === "property") && !value.computed && node(member).type !== "PrivateName")
        text = JSON.stringify(plainName(member));
      else if (Array.isArray(member)) text = this.#list(member);
      else if (value.type === "TemplateElement") text = JSON.stringify((member as { raw: string }).raw);
      else text = isNode(member) ? this.#spell(member) : JSON.stringify(String(member));
      if (text !== "") parts.push(`${name}(${text})`);
      else if (essential.includes(name)) return "";
    }
    return `${value.type}{${parts.join("")}}`;
  }

  #call(call: SyntaxNode): string | undefined {
    const callee = node(call.callee);
    const [first, second] = nodes(call.arguments);
    const name = this.#importedName(callee);
    if (name === "defineConfig") return this.#declaredWithin(first, "assets");
    if (name !== undefined && LAYERS.includes(name) && first && second) return this.#declaration(name, first, second);
    if (
      callee.type === "MemberExpression" &&
      node(callee.property).name === "describe" &&
      this.#isColumnType(node(callee.object))
    ) {
      return this.#spell(node(callee.object));
    }
    const specifier = callee.type === "Import" || callee.name === "require" ? constantText(first) : undefined;
    if (specifier === undefined) return undefined;
    this.#loaded.push(["load", specifier]);
    return "load";
  }

  /** Of the config and of other assets, only what may declare this asset in place: members that are more than a name. */
  #declaredWithin(options: SyntaxNode | undefined, member: string): string {
    if (options?.type !== "ObjectExpression") return "";
    const held = nodes(options.properties).find((each) => each.key && plainName(each.key) === member)?.value;
    if (!isNode(held)) return "";
    const items = nodes(held.elements ?? held.properties ?? [held]).map((item) => {
      const inner = node(item.type === "ObjectProperty" ? item.value : (item.argument ?? item));
      const isWindow = inner.type === "CallExpression" && this.#importedName(node(inner.callee)) === "trailing";
      return isWindow ? node(nodes(inner.arguments)[0]) : inner;
    });
    return this.#list(items.filter(({ type }) => type !== "Identifier" && type !== "MemberExpression"));
  }

  #declaration(layer: string, name: SyntaxNode, options: SyntaxNode): string {
    const properties = options.type === "ObjectExpression" ? nodes(options.properties) : undefined;
    const option = (key: string): SyntaxNode | undefined =>
      properties?.find((each) => each.key && plainName(each.key) === key);
    for (const { value } of nodes(node(option("deps")?.value)?.properties)) {
      const asset = isNode(value) && value.type === "CallExpression" ? nodes(value.arguments)[0] : node(value);
      if (
        asset?.type === "Identifier" &&
        (asset === value || this.#importedName(node(node(value).callee)) === "trailing")
      ) {
        this.#assetNames.add(asset.name as string);
      }
    }
    const constant = constantText(name);
    if (layer !== this.#asset.layer || (constant !== undefined && constant !== this.#asset.name))
      return this.#declaredWithin(options, "deps");
    if (constant !== undefined) this.#declarations++;
    const body = properties?.filter((each) => !each.key || each.computed || each === option("run"));
    return `asset(${body ? this.#list(body) : this.#spell(options)})`;
  }
}

export function outlineModule(program: SyntaxNode, asset: Asset): Outline {
  return new Outliner(asset).outline(program);
}

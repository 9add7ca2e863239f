import type { AssetDefinition } from "../../define/asset.js";
import { type Bindings, bindingsOf, LAYERS } from "./module-bindings.js";
import { constantText, isNode, lineOf, node, nodes, plainName, type SyntaxNode, soleVariable } from "./syntax.js";

/**
 * `present` leaves out the calls of Medallion's helpers that the body does not use. `keep-constants` keeps those that
 * have a name, and `first-release` keeps all but `trailing()`. Those two serve to recognize the hashes in older ledgers.
 */
export type OutlineRules = "present" | "keep-constants" | "first-release";

export interface Import {
  readonly binding: string;
  readonly specifier: string;
  /** A package may give `require` another file than `import`. */
  readonly isRequire?: boolean;
}

/**
 * A module's syntax, less all that cannot change one asset's rows: comments, layout, quotes, types, descriptions, the
 * config, other assets, and the options that the ledger records by themselves. Ledgers hash it, so it must not change.
 */
export interface Outline {
  readonly text: string;
  /** What the remaining code takes from other modules: how it is bound, and from where. */
  readonly imports: readonly Import[];
  /** The lines on which it loads a module by a name that is not a constant. */
  readonly computedImports: readonly number[];
  /** How many declarations in the module bear the asset's name. */
  readonly declarations: number;
}

const IGNORED_MEMBERS = new Set(
  `type start end loc range extra errors leadingComments trailingComments innerComments typeAnnotation returnType
   typeParameters typeArguments superTypeParameters superTypeArguments implements shorthand exportKind interpreter
   sourceType directives accessibility readonly definite override tail`.split(/\s+/),
);
const TYPE_WRAPPERS = /^TS(As|Satisfies|NonNull|Instantiation)Expression$|^TSTypeAssertion$/;
const INERT =
  /^TS(TypeAliasDeclaration|InterfaceDeclaration|DeclareFunction|DeclareMethod|IndexSignature)$|^EmptyStatement$/;
/** A body has no use for what these give, so they are left out even where another module could import them. */
const NEVER_READ = ["added", "trailing", "files", "copyTables"];

class Outliner {
  readonly #asset: AssetDefinition;
  readonly #rules: OutlineRules;
  readonly #statements: readonly SyntaxNode[];
  readonly #bindings: Bindings;
  readonly #mentioned = new Set<string>();
  readonly #assetNames = new Set<string>();
  readonly #loaded: Import[];
  readonly #computedImports: number[] = [];
  #declarations = 0;

  constructor(program: SyntaxNode, asset: AssetDefinition, rules: OutlineRules) {
    this.#asset = asset;
    this.#rules = rules;
    this.#statements = nodes(program.body).filter(({ type }) => type !== "ImportDeclaration");
    this.#bindings = bindingsOf(program);
    this.#loaded = this.#bindings.unnamed.map((specifier) => ({ binding: "", specifier }));
  }

  outline(): Outline {
    const text = this.#spellStatements();
    const used = [...this.#bindings.imported]
      .filter(([local]) => this.#mentioned.has(local) && !this.#assetNames.has(local))
      .map(([local, [imported, specifier]]) => ({ binding: `${local}=${imported}`, specifier }))
      .sort((a, b) => (a.binding < b.binding ? -1 : 1));
    const imports = [...used, ...this.#loaded];
    return { text, imports, computedImports: this.#computedImports, declarations: this.#declarations };
  }

  /** The name of a constant such as `const days = daily(...)`, which counts only if the remaining code mentions it. */
  #helperConstant(statement: SyntaxNode): string | undefined {
    const variable = this.#rules === "present" ? soleVariable(statement) : undefined;
    if (!variable || !this.#bindings.isHelperCall(variable.value)) return undefined;
    const isExported = statement.type === "ExportNamedDeclaration";
    const mayBeRead = isExported && !NEVER_READ.includes(this.#bindings.calledName(variable.value) ?? "");
    return mayBeRead ? undefined : variable.name;
  }

  #spellStatements(): string {
    const constants = this.#statements.map((statement) => this.#helperConstant(statement));
    const texts = this.#statements.map((statement, index) => (constants[index] ? undefined : this.#spell(statement)));
    for (;;) {
      const index = constants.findIndex((name, at) => name && texts[at] === undefined && this.#mentioned.has(name));
      if (index < 0) return texts.filter(Boolean).join(",");
      texts[index] = this.#spell(node(this.#statements[index]));
    }
  }

  /** The asset within `trailing(asset, n)` or `added(asset)`. */
  #unwrapped(dependency: SyntaxNode): SyntaxNode {
    const name = this.#bindings.calledName(dependency);
    const isWrapped = name === "trailing" || (name === "added" && this.#rules !== "first-release");
    return (isWrapped && nodes(dependency.arguments)[0]) || dependency;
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
        if (value.source) this.#loaded.push({ binding: "export", specifier: node(value.source).value as string });
        return this.#members({ ...value, source: null });
      case "TSImportEqualsDeclaration": {
        const specifier = constantText(node(value.moduleReference).expression);
        if (specifier !== undefined && value.importKind !== "type" && this.#rules !== "first-release")
          this.#loaded.push({ binding: "load", specifier, isRequire: true });
        return this.#members(value);
      }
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
    const name = this.#bindings.medallionName(callee);
    if (name === "defineConfig") return this.#declaredWithin(first, "assets");
    if (name !== undefined && LAYERS.includes(name) && first && second) return this.#declaration(name, first, second);
    if (
      callee.type === "MemberExpression" &&
      node(callee.property).name === "describe" &&
      this.#bindings.isColumnType(node(callee.object))
    ) {
      return this.#spell(node(callee.object));
    }
    const isRequire = this.#rules === "first-release" ? callee.name === "require" : this.#bindings.isRequire(callee);
    if (!isRequire && callee.type !== "Import") return undefined;
    const specifier = constantText(first);
    if (specifier === undefined) {
      this.#computedImports.push(lineOf(call));
      return undefined;
    }
    this.#loaded.push({ binding: "load", specifier, isRequire });
    return "load";
  }

  /** Of the config and of other assets, only what may declare this asset in place: members that are more than a name. */
  #declaredWithin(options: SyntaxNode | undefined, member: string): string {
    if (options?.type !== "ObjectExpression") return "";
    const held = nodes(options.properties).find((each) => each.key && plainName(each.key) === member)?.value;
    if (!isNode(held)) return "";
    const items = nodes(held.elements ?? held.properties ?? [held])
      .map((item) => this.#unwrapped(node(item.type === "ObjectProperty" ? item.value : (item.argument ?? item))))
      .filter(({ type }) => type !== "Identifier" && type !== "MemberExpression");
    return this.#list(items.filter((item) => this.#rules === "first-release" || !this.#bindings.isHelperCall(item)));
  }

  #declaration(layer: string, name: SyntaxNode, options: SyntaxNode): string {
    const properties = options.type === "ObjectExpression" ? nodes(options.properties) : undefined;
    const option = (key: string): SyntaxNode | undefined =>
      properties?.find((each) => each.key && plainName(each.key) === key);
    for (const { value } of nodes(node(option("deps")?.value)?.properties)) {
      const asset = isNode(value) ? this.#unwrapped(value) : undefined;
      if (asset?.type === "Identifier") this.#assetNames.add(asset.name as string);
    }
    const constant = constantText(name);
    if (layer !== this.#asset.layer || (constant !== undefined && constant !== this.#asset.name))
      return this.#declaredWithin(options, "deps");
    if (constant !== undefined) this.#declarations++;
    const body = properties?.filter((each) => !each.key || each.computed || each === option("run"));
    return `asset(${body ? this.#list(body) : this.#spell(options)})`;
  }
}

export function outlineModule(program: SyntaxNode, asset: AssetDefinition, rules: OutlineRules): Outline {
  return new Outliner(program, asset, rules).outline();
}

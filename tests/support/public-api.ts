// Walks the declarations that the package exports, and the types that they name, as the compiler resolves them.
import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { SyntaxKind } from "typescript/ast";
import { API, SymbolFlags } from "typescript/sync";
import { root } from "../../scripts/setup/places.mjs";

export interface PublicName {
  name: string;
  /** Its file, line and column. */
  place: string;
  isExport: boolean;
  comment: string | undefined;
}

const MEMBERS = new Set([
  SyntaxKind.PropertySignature,
  SyntaxKind.MethodSignature,
  SyntaxKind.PropertyDeclaration,
  SyntaxKind.MethodDeclaration,
  SyntaxKind.GetAccessor,
  SyntaxKind.PropertyAssignment,
  SyntaxKind.ShorthandPropertyAssignment,
]);

const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
export const ENTRY_POINTS: string[] = Object.values<{ types?: string }>(exports).flatMap(({ types }) =>
  types ? join(root, types.replace("dist/types/", "").replace(".d.ts", ".ts")) : [],
);

function commentOn(node): string | undefined {
  const statement = node.kind === SyntaxKind.VariableDeclaration ? node.parent.parent : node;
  const before = node.getSourceFile().text.slice(statement.pos, statement.getStart());
  return /\/\*\*.*\*\//s.exec(before)?.[0];
}

/** A name with a tilde is ours alone, and a member of the type `never` only rules out a combination. */
const isHidden = (node) =>
  /^[~#]/.test(node.name.text ?? "") ||
  node.type?.kind === SyntaxKind.NeverKeyword ||
  node.modifiers?.some(({ kind }) => kind === SyntaxKind.PrivateKeyword);

/** The parts of a declaration that a user sees: no bodies, and no types that are only tested or looked into. */
function visibleParts(node) {
  if (node.kind === SyntaxKind.ConditionalType) return [node.trueType, node.falseType];
  if (node.operator === SyntaxKind.KeyOfKeyword) return [];
  if (node.kind === SyntaxKind.AsExpression) return [node.type];
  if (node.kind === SyntaxKind.IndexedAccessType && node.indexType.kind === SyntaxKind.LiteralType) return [];
  if (node.kind === SyntaxKind.InterfaceDeclaration && commentOn(node)?.includes("members are not part of the API"))
    return [];
  if (node.kind === SyntaxKind.Parameter || node.kind === SyntaxKind.VariableDeclaration)
    return [node.type ?? node.initializer].filter(Boolean);
  const parts = [];
  node.forEachChild((child) => void (child !== node.body && parts.push(child)));
  return parts;
}

export function publicNames(): PublicName[] {
  const api = new API({ cwd: root });
  try {
    const snapshot = api.createSnapshot({ openProjects: [join(root, "tsconfig.json")] });
    const [{ checker, program }] = snapshot.getProjects();
    const names: PublicName[] = [];
    const seen = new Set();

    function declarationsOf(symbol) {
      const target = symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      const ours = target.declarations.filter(({ path }) => !path.includes("node_modules") && path.startsWith(root));
      return ours.map((handle) => handle.resolve());
    }

    function add(node, isExport: boolean) {
      const file = node.getSourceFile();
      const { line, character } = file.getLineAndCharacterOfPosition(node.getStart());
      const place = `${relative(root, file.fileName)}:${line + 1}:${character + 1}`;
      names.push({ name: node.name.getText(), place, isExport, comment: commentOn(node) });
    }

    function visit(node) {
      if (seen.has(node)) return;
      seen.add(node);
      if (MEMBERS.has(node.kind)) {
        if (isHidden(node)) return;
        add(node, false);
      }
      const named =
        node.typeName ?? node.exprName ?? (node.kind === SyntaxKind.ExpressionWithTypeArguments && node.expression);
      const symbol = named && checker.getSymbolAtLocation(named);
      for (const each of [...(symbol ? declarationsOf(symbol) : []), ...visibleParts(node)]) visit(each);
    }

    for (const entry of ENTRY_POINTS) {
      for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))) {
        const declarations = declarationsOf(symbol);
        add(declarations[0], true);
        declarations.forEach(visit);
      }
    }
    return names;
  } finally {
    api.close();
  }
}

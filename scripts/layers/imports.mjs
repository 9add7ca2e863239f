import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { parse } from "@babel/parser";

/**
 * @typedef {object} Import
 * @property {string} file The importing file, from the root.
 * @property {number} line
 * @property {string} specifier As it is written.
 * @property {string | undefined} target The imported path, from the root. A package has none.
 * @property {boolean} eager Whether loading the file loads the target, as `import type` and `import()` do not.
 */

/**
 * The `import()` calls and `import()` types at any depth of a syntax tree.
 * @param {any} node
 * @param {any[]} found
 */
function findInlineImports(node, found = []) {
  if (node.type === "ImportExpression" || node.type === "TSImportType") found.push(node);
  for (const child of Object.values(node)) {
    if (Array.isArray(child) || child?.type) findInlineImports(child, found);
  }
  return found;
}

/**
 * Every import of a file, but for those whose name is computed.
 * @param {string} root
 * @param {string} file
 * @returns {Import[]}
 */
export function readImports(root, file) {
  const text = readFileSync(join(root, file), "utf8");
  /** @type {any} */
  let program;
  try {
    program = parse(text, {
      sourceType: "module",
      plugins: file.endsWith("x") ? ["typescript", "jsx"] : ["typescript"],
      createImportExpressions: true,
      attachComment: false,
      errorRecovery: true,
    }).program;
  } catch (error) {
    throw new Error(`${file} cannot be parsed.`, { cause: error });
  }
  // Walking every tree would double the time, and few files need it.
  const inline = /\bimport\s*[(/]/.test(text) ? findInlineImports(program) : [];
  return [...program.body, ...inline].flatMap((node) => {
    const name = node.source ?? (node.type === "TSImportType" ? node.argument : undefined);
    const specifier = name?.quasis?.length === 1 ? name.quasis[0].value.cooked : name?.value;
    if (typeof specifier !== "string") return [];
    const target = specifier.startsWith(".") ? posix.join(posix.dirname(file), specifier) : undefined;
    // `import { type A }` counts as eager, since the compiler keeps the statement.
    const eager = !inline.includes(node) && (node.importKind ?? node.exportKind) !== "type";
    return { file, line: node.loc.start.line, specifier, target, eager };
  });
}

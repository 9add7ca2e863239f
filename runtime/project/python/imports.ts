import { NEWLINE, type Token } from "./tokens.js";

export interface PythonImport {
  /** The number of dots before a relative name. */
  readonly level: number;
  readonly parts: readonly string[];
  /** What `from` takes of it. Each may be a module of its own. */
  readonly names: readonly string[];
}

export interface Imports {
  readonly imports: readonly PythonImport[];
  /** The ways in which it may reach code that these do not name. */
  readonly problems: readonly string[];
}

const IMPORTERS = ["import_module", "__import__"];
const FILE_LOADERS = ["spec_from_file_location", "SourceFileLoader", "run_path", "run_module", "addsitedir"];

const decoded = (bytes: string): string => Buffer.from(bytes, "latin1").toString();

function moduleNamed(name: string, names: readonly string[] = []): PythonImport {
  const level = /^\.*/.exec(name)?.[0].length ?? 0;
  return { level, parts: decoded(name).split(".").filter(Boolean), names: names.map(decoded) };
}

/** The items of `a.b as c, d`, without their new names. */
function listed(words: readonly string[]): string[] {
  const text = words.filter((word) => word !== "(" && word !== ")").join(" ");
  return text.split(",").flatMap((item) => item.replace(/ as .*/, "").replaceAll(" ", "") || []);
}

/** `at` is the place of the word `import`. */
function statementAt(words: readonly string[], at: number): PythonImport[] {
  let end = at + 1;
  while (end < words.length && words[end] !== NEWLINE && words[end] !== ";") end++;
  const items = listed(words.slice(at + 1, end));
  let start = at - 1;
  while (/^[\w\x80-\xff.]+$/.test(words[start] ?? "") && words[start] !== "from") start--;
  if (words[start] !== "from") return items.map((item) => moduleNamed(item));
  return [moduleNamed(words.slice(start + 1, at).join(""), items)];
}

/** Every import of a module, wherever it stands: one inside a function or a condition may run too. */
export function importsOf(tokens: readonly Token[]): Imports {
  const words = tokens.map(({ text }) => text);
  const imports: PythonImport[] = [];
  const problems: string[] = [];
  for (const [at, { text, line }] of tokens.entries()) {
    const isCalled = words[at + 1] === "(";
    if (text === "import") {
      imports.push(...statementAt(words, at));
    } else if (isCalled && IMPORTERS.includes(text)) {
      const name = words[at + 3] === ")" ? /^["'](\w[\w.]*)["']$/.exec(words[at + 2] ?? "")?.[1] : undefined;
      if (name) imports.push(moduleNamed(name));
      else problems.push(`computes the name of an import on line ${line}`);
    } else if (isCalled && (FILE_LOADERS.includes(text) || (text === "exec" && words[at - 1] !== "."))) {
      problems.push(`loads code with ${text} on line ${line}`);
    } else if (
      text === "sys" &&
      /^\.path(\.(insert|append|extend)|\+?=|\[[\d:]*\]=)/.test(words.slice(at + 1, at + 9).join(""))
    ) {
      problems.push(`changes sys.path on line ${line}`);
    }
  }
  return { imports, problems };
}

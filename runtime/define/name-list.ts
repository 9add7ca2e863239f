const NAME = /\s*"((?:[^"]|"")+)"\s*(?:,|$)|([^,]*)(?:,|$)/y;

/** Column names with commas between them. One that has a comma, or a space at either end, goes in double quotes. */
export function splitNames(text: string): string[] {
  const names: string[] = [];
  NAME.lastIndex = 0;
  for (;;) {
    const [whole, quoted, plain = ""] = NAME.exec(text) as RegExpExecArray;
    names.push(quoted?.replaceAll('""', '"') ?? plain.trim());
    if (!whole.endsWith(",")) return names;
  }
}

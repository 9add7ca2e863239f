// Cuts a JSON file into the texts of its records, so that one of any size is parsed a record at a time.
import { MedallionError } from "../../errors.js";
import { LINE_END, lineEndsIn } from "./encoding.js";
import { cutShort, invalidFile } from "./reading.js";

const LONGEST_RECORD = 256 * 2 ** 20;

export interface RecordText {
  readonly line: number;
  readonly text: string;
  /** Whether the file ends with it, in mid-line. */
  readonly isUnfinished?: boolean;
}

function expectRoom(label: string, line: number, text: string): void {
  if (text.length <= LONGEST_RECORD) return;
  const problem = `has a JSON value of over ${LONGEST_RECORD} characters at line ${line}`;
  throw new MedallionError("LIMIT_EXCEEDED", `${label} ${problem}. Save it as a bare array, or as JSON Lines.`);
}

/** JSON Lines. A broken line spoils only itself. */
export async function* recordsByLine(label: string, chunks: AsyncIterable<string>): AsyncGenerator<RecordText[]> {
  let line = 1;
  let rest = "";
  let afterReturn = false;
  for await (const chunk of chunks) {
    const lines = (afterReturn && chunk.startsWith("\n") ? chunk.slice(1) : chunk).split(LINE_END);
    afterReturn = chunk.endsWith("\r");
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    expectRoom(label, line, rest);
    yield lines.map((text) => ({ line: line++, text })).filter(({ text }) => text.trim() !== "");
  }
  if (rest.trim() !== "") yield [{ line, text: rest, isUnfinished: true }];
}

/** An array of objects, or objects one after another. Brackets are followed here; the parser judges the rest. */
export async function* recordsByBracket(label: string, chunks: AsyncIterable<string>): AsyncGenerator<RecordText[]> {
  let line = 1;
  let firstLine = 1;
  let depth = 0;
  let pending = "";
  let inArray = false;
  let inString = false;
  let escaped = false;
  let afterReturn = false;
  for await (const chunk of chunks) {
    const records: RecordText[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const character = chunk[at] as string;
      if (character === "\r" || (character === "\n" && !afterReturn)) line++;
      afterReturn = character === "\r";
      if (inString) {
        inString = escaped || character !== '"';
        escaped = !escaped && character === "\\";
      } else if (depth > 0) {
        if (character === '"') inString = true;
        else if (character === "{") depth++;
        else if (character === "}" && --depth === 0) {
          records.push({ line: firstLine, text: pending + chunk.slice(start, at + 1) });
          pending = "";
        }
      } else if (character === "{") {
        depth = 1;
        start = at;
        firstLine = line;
      } else if (character === (inArray ? "]" : "[")) inArray = !inArray;
      else if (!/[\s,]/.test(character)) {
        const found = JSON.stringify(chunk.slice(at, at + 40).split(LINE_END)[0]);
        throw invalidFile(label, `has ${found} on line ${line}, where a JSON object should start. Mend that line.`);
      }
    }
    if (depth > 0) pending += chunk.slice(start);
    expectRoom(label, firstLine, pending);
    yield records;
  }
  if (depth > 0) throw cutShort(label, `the object that starts on line ${firstLine} never ends`);
  if (inArray) throw cutShort(label, "its array never ends");
}

/** The line of a parser's "at position 12". */
export function lineOfError({ line, text }: RecordText, message: string): number {
  return line + lineEndsIn(text.slice(0, Number(/position (\d+)/.exec(message)?.[1] ?? 0)));
}

// Reads one XML part of a workbook as a stream.
import { StringDecoder } from "node:string_decoder";
import { Parser } from "htmlparser2";
import { cutShort } from "./reading.js";
import type { ZipMember } from "./zip.js";

export type Attributes = Readonly<Record<string, string | undefined>>;

export interface Visitor {
  open?(tag: string, attributes: Attributes): void;
  text?(text: string): void;
  close?(tag: string): void;
  /** A quicker way to read the element that the part repeats. Those that it declines go through the parser. */
  readonly shortcut?: {
    readonly tag: string;
    /** Is given the text from the end of one element up to the end tag of the next. False declines it. */
    take(xml: string): boolean;
  };
}

const LONGEST_SHORTCUT = 2 ** 20;
const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

const localName = (tag: string): string => tag.slice(tag.indexOf(":") + 1);

/** For a shortcut: text with its entities read. Undefined if it has one that is left to the parser. */
export function plainText(xml: string): string | undefined {
  if (!xml.includes("&")) return xml;
  if (/&(?!(amp|lt|gt|quot|apos|#[2-9]\d\d|#\d{4});)/.test(xml)) return undefined;
  return xml.replace(/&#?(\w+);/g, (_, name: string) => ENTITIES[name] ?? String.fromCharCode(Number(name)));
}

/** Yields after each piece of the part, so that the caller can take what the visitor has gathered. */
export async function* visit(label: string, part: ZipMember | undefined, visitor: Visitor): AsyncGenerator<void> {
  if (!part) return;
  const { shortcut } = visitor;
  let ended = false;
  let isBetweenElements = false;
  const parser = new Parser(
    {
      onopentag: (tag, attributes) => visitor.open?.(localName(tag), attributes),
      ontext: (text) => visitor.text?.(text),
      onclosetag(tag) {
        if (ended) throw cutShort(label, `${part.name} ends too soon`);
        isBetweenElements = true;
        visitor.close?.(localName(tag));
      },
    },
    { xmlMode: true },
  );
  function parse(xml: string): void {
    parser.write(xml);
    isBetweenElements = false;
  }

  const endTag = new RegExp(`</(?:\\w+:)?${shortcut?.tag}>`, "g");
  /** Gives what follows the last whole element. */
  function readElements(xml: string): string {
    let start = 0;
    for (let end = endTag.exec(xml); end; end = endTag.exec(xml)) {
      const element = xml.slice(start, end.index);
      start = endTag.lastIndex;
      if (isBetweenElements && shortcut?.take(element)) continue;
      parse(element);
      // Inside a comment or CDATA this closes nothing, and the parser keeps the next element too.
      parser.write(end[0]);
    }
    return xml.slice(start);
  }

  const decoder = new StringDecoder();
  let rest = "";
  for await (const chunk of part.bytes()) {
    rest += decoder.write(chunk);
    if (shortcut) rest = readElements(rest);
    if (!shortcut || rest.length > LONGEST_SHORTCUT) {
      parse(rest);
      rest = "";
    }
    yield;
  }
  parse(rest);
  yield;
  ended = true;
  parser.end();
}

export async function visitAll(label: string, part: ZipMember | undefined, visitor: Visitor): Promise<void> {
  for await (const _ of visit(label, part, visitor));
}

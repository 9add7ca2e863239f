import { createReadStream, createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { MedallionError, messageOf } from "../../errors.js";
import { bytesAt } from "./bytes.js";
import { isJobFile } from "./job-folders.js";
import { cutShort, emptyFile, invalidFile, type LocalFile, quotedList, type Reading } from "./reading.js";
import { UnpackLimit, withZip, type ZipMember } from "./zip.js";

const DEEPEST = 3;
const DATA_NAME = /\.(csv|tsv|json|jsonl|ndjson|parquet|xlsx|xlsm|gz|zip)$/i;
const LITTER = /(^|\/)(__MACOSX\/|\.[^/]|~\$)/;

/** By their first bytes, in hexadecimal. */
const UNREADABLE: readonly (readonly [RegExp, string])[] = [
  [/^d0cf11e0/, "an old Excel workbook (.xls), or one with a password. Save it as .xlsx, with none"],
  [
    /^(425a683.314159|fd377a585a00|28b52ffd|377abcaf271c|526172211a07)/,
    "compressed by neither gzip nor zip. Unpack it first",
  ],
  [/^.{514}7573746172(00|202000)/, "a tar archive. Unpack it first"],
  [/^255044462d/, "a PDF document. Export the table as CSV or xlsx"],
];

/** A file with nothing packed in it. */
export interface DataFile extends LocalFile {
  readonly kind: "parquet" | "xlsx" | "text";
  /** Its path inside the zip that it came from. */
  readonly member: string | undefined;
}

async function gunzip(file: LocalFile, unpackLimit: UnpackLimit, { scratchPath, signal }: Reading): Promise<LocalFile> {
  const path = scratchPath("");
  async function* counted(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      unpackLimit.spend(chunk.length);
      yield chunk;
    }
  }
  const [packed, unpacker] = [createReadStream(file.path), createGunzip({ chunkSize: 2 ** 20 })];
  await pipeline(packed, unpacker, counted, createWriteStream(path), { signal }).catch((error) => {
    throw String(error.code).startsWith("Z_") ? cutShort(file.label, messageOf(error)) : error;
  });
  return { path, label: file.label, name: (file.name ?? file.label).replace(/\.gz$/i, "") };
}

async function chooseMembers(label: string, all: ZipMember[], { options, log }: Reading): Promise<ZipMember[]> {
  const members = all.filter(({ name }) => !LITTER.test(name) && (name === options.member || !isJobFile(name)));
  const names = (some: ZipMember[]): string => quotedList(some.map(({ name }) => name)) || "nothing";
  const { default: picomatch } = await import("picomatch");
  const { member } = options;
  const isWanted = member ? picomatch(member, { basename: !member.includes("/") }) : DATA_NAME.test.bind(DATA_NAME);
  const wanted = members.filter(({ name }) => name === member || isWanted(name));
  const chosen = wanted.length === 0 && !member && members.length === 1 ? members : wanted;
  if (chosen.length === 0) {
    const what = member ? `no file that matches "${member}"` : "no file that is named as data";
    throw new MedallionError("FILE_NOT_FOUND", `${label} has ${what}. It holds ${names(members)}. Set member.`);
  }
  if (!member && chosen.length < members.length) {
    log.warn(`${label}: left out ${names(members.filter((each) => !chosen.includes(each)))}. Set member to choose.`);
  }
  return chosen;
}

async function isWorkbook(label: string, members: readonly ZipMember[], unpackLimit: UnpackLimit): Promise<boolean> {
  if (members.some(({ name }) => name.toLowerCase() === "xl/workbook.xml")) return true;
  if (!members.some(({ name }) => name.toLowerCase() === "_rels/.rels")) return false;
  for (const { size } of members) unpackLimit.spend(size);
  return (await (await import("./workbook.js")).workbookPart(label, members)) !== undefined;
}

/** The data files in a file: itself, or what it unpacks to. They get names of ours, so none can lead anywhere. */
export function unpack(outer: LocalFile, reading: Reading): Promise<DataFile[]> {
  const unpackLimit = new UnpackLimit(outer.label, reading.options);

  async function visit(file: LocalFile, member: string | undefined, depth: number): Promise<DataFile[]> {
    const start = (await bytesAt(file.path, 0, 265)).toString("hex");
    if (start === "") throw emptyFile(file.label);
    const unreadable = UNREADABLE.find(([mark]) => mark.test(start));
    if (unreadable) throw invalidFile(file.label, `is ${unreadable[1]}.`);
    if (!/^(1f8b|504b0304|504b0506)/.test(start)) {
      return [{ ...file, member, kind: start.startsWith("50415231") ? "parquet" : "text" }];
    }
    if (depth > DEEPEST)
      throw invalidFile(outer.label, `has archives nested more than ${DEEPEST} deep. Unpack it first.`);
    if (start.startsWith("1f8b")) return visit(await gunzip(file, unpackLimit, reading), member, depth + 1);

    return withZip(file, async (members) => {
      if (await isWorkbook(file.label, members, unpackLimit)) return [{ ...file, member, kind: "xlsx" as const }];
      const chosen = await chooseMembers(file.label, members, reading);
      for (const { size } of chosen) unpackLimit.spend(size);
      const found: DataFile[] = [];
      for (const { name, bytes } of chosen) {
        const path = reading.scratchPath("");
        await pipeline(bytes, createWriteStream(path), { signal: reading.signal });
        const inner = { path, label: `${file.label}/${name}` };
        found.push(...(await visit(inner, member ? `${member}/${name}` : name, depth + 1)));
      }
      return found;
    });
  }
  return visit(outer, undefined, 0);
}

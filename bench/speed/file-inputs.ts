// Files for `files()` to load. Each is made once, and kept.
import { appendFileSync, existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { strToU8, Zip, ZipDeflate } from "fflate";
import { FOLDER } from "./inputs.js";

const BATCH = 10_000;
const HEADER = ["id", "customer_id", "name", "city", "total", "weight", "paid", "due"];
const WIDE_ROWS = 20;

type Append = (content: string | Uint8Array) => void;

async function written(name: string, write: (append: Append) => void): Promise<string> {
  const path = join(FOLDER, name);
  if (existsSync(path)) return path;
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${path}.partial`, "");
  write((content) => appendFileSync(`${path}.partial`, content));
  renameSync(`${path}.partial`, path);
  return path;
}

function inBatches(rows: number, textOf: (row: number) => string, append: (text: string) => void): void {
  for (let start = 0; start < rows; start += BATCH)
    append(Array.from({ length: Math.min(BATCH, rows - start) }, (_, index) => textOf(start + index)).join(""));
}

/** The values of one row. Its id has more digits than a double holds. */
function order(row: number) {
  const mixed = Math.imul(row + 1, 0x9e3779b1) >>> 0;
  const days = mixed % 1000;
  return {
    id: `9007199${String(row).padStart(11, "0")}`,
    customer: mixed % 1_000_000,
    name: `customer ${mixed.toString(36)}`,
    city: mixed % 500,
    total: ((mixed % 9_999_991) / 100).toFixed(2),
    weight: (mixed % 999_983) / 1000,
    paid: mixed % 3 === 0,
    days,
    due: new Date(Date.UTC(2020, 0, 1 + days)).toISOString().slice(0, 10),
  };
}

export function jsonLinesInput(rows: number): Promise<string> {
  function line(row: number): string {
    const { id, customer, name, city, total, weight, paid, due } = order(row);
    return `{"id":${id},"customer_id":${customer},"name":"${name}","city":"city ${city}","total":${total},"weight":${weight},"paid":${paid},"due":"${due}"}\n`;
  }
  return written(`orders-${rows}.jsonl`, (append) => inBatches(rows, line, append));
}

/** The row in the middle has a word for its total. */
export function badRowInput(rows: number): Promise<string> {
  function line(row: number): string {
    const { id, customer, name, city, total, weight, paid, due } = order(row);
    return `${[id, customer, name, `city ${city}`, row === rows >> 1 ? "unknown" : total, weight, paid, due]}\n`;
  }
  return written(`orders-${rows}.csv`, (append) => {
    append(`${HEADER}\n`);
    inBatches(rows, line, append);
  });
}

/** Its columns are in turn an integer, a decimal, a date and text. */
export function wideInput(width: number): Promise<string> {
  const line = (cell: (index: number) => unknown): string => `${Array.from({ length: width }, (_, at) => cell(at))}\n`;
  return written(`wide-${width}.csv`, (append) => {
    append(line((index) => `c${index}`));
    for (let row = 0; row < WIDE_ROWS; row++) {
      const { customer, total, due, name } = order(row);
      append(line((index) => [customer, total, due, name][index % 4]));
    }
  });
}

/** As Excel writes it: shared texts, and dates as numbers with a format. */
export function workbookInput(rows: number): Promise<string> {
  const texts = [...HEADER, ...Array.from({ length: 500 }, (_, city) => `city ${city}`)];
  const rowXml = (line: number, cells: readonly string[]): string =>
    `<row r="${line}" spans="1:8">${cells.map((cell, at) => `<c r="${"ABCDEFGH"[at]}${line}"${cell}</v></c>`).join("")}</row>`;
  const shared = (index: number): string => ` t="s"><v>${index}`;
  function orderXml(row: number): string {
    const { customer, city, total, weight, paid, days } = order(row);
    const [name, place] = [shared(texts.length + row), shared(HEADER.length + city)];
    const figures = [
      `><v>${Number(total)}`,
      `><v>${weight}`,
      ` t="b"><v>${Number(paid)}`,
      ` s="1"><v>${43_831 + days}`,
    ];
    return rowXml(row + 2, [`><v>${row}`, `><v>${customer}`, name, place, ...figures]);
  }
  const link = (kind: string): string =>
    `<Relationship Id="${kind}" Type="relationships/${kind}" Target="${kind}.xml"/>`;
  const textXml = (text: string): string => `<si><t>${text}</t></si>`;

  return written(`orders-${rows}.xlsx`, (append) => {
    const zip = new Zip((error, bytes) => {
      if (error) throw error;
      append(bytes);
    });
    function part(name: string, start: string, rowOf?: (row: number) => string, end = ""): void {
      const member = new ZipDeflate(`xl/${name}`, { level: 1 });
      zip.add(member);
      member.push(strToU8(start));
      if (rowOf) inBatches(rows, rowOf, (text) => member.push(strToU8(text)));
      member.push(strToU8(end), true);
    }
    const links = ["worksheet", "sharedStrings", "styles"].map(link).join("");
    const header = rowXml(1, [...HEADER.keys()].map(shared));
    part("workbook.xml", '<workbook><sheets><sheet name="Orders" r:id="worksheet"/></sheets></workbook>');
    part("_rels/workbook.xml.rels", `<Relationships>${links}</Relationships>`);
    part("styles.xml", '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>');
    part("sharedStrings.xml", `<sst>${texts.map(textXml).join("")}`, (row) => textXml(order(row).name), "</sst>");
    part("worksheet.xml", `<worksheet><sheetData>${header}`, orderXml, "</sheetData></worksheet>");
    zip.end();
  });
}

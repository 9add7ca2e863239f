import { createHash, type Hash } from "node:crypto";
import type { LineFormat } from "../bulk/format.js";
import { allRows, type Connection } from "../dialect.js";
import { checksumQuery, type Selection } from "../select.js";

/** Changes if any selected value does, or the type of any selected column. */
export interface Checksum {
  readonly value: string;
  /** Where release 0.1.0 made another checksum of the same rows, which lakes may still hold. */
  readonly earlier?: () => Promise<string>;
}

function hashOfTypes({ columns }: Selection): Hash {
  const types = columns.map(([name, { sourceType, nullable }]) => [name, sourceType, nullable]);
  return createHash("sha256").update(JSON.stringify(types));
}

/** To be given every line. */
export const linesHash = (selection: Selection): Hash => hashOfTypes(selection).update("lines");

const checksumOfRow = (selection: Selection, row: readonly unknown[]): string =>
  hashOfTypes(selection)
    .update(JSON.stringify([row]))
    .digest("hex");

/** What the server's checksum comes to, given the sum of the rows' hashes. There is no sum of no rows. */
export function checksumOfSum(selection: Selection, sum: bigint | undefined): string {
  const none = selection.dialect.product === "MySQL" ? null : "";
  return checksumOfRow(selection, [sum?.toString() ?? none]);
}

/** The checksum that release 0.1.0 made for every product. */
export async function plainChecksum(connection: Connection, selection: Selection): Promise<string> {
  const hash = hashOfTypes(selection);
  for await (const batch of connection.stream(checksumQuery(selection))) {
    hash.update(JSON.stringify(batch, (_, value) => (typeof value === "bigint" ? [String(value)] : value)));
  }
  return hash.digest("hex");
}

/** Scans the selected rows. `earlier` uses the connection too. */
export async function scanChecksum(
  connection: Connection,
  selection: Selection,
  format: LineFormat | undefined,
): Promise<Checksum> {
  const plain = (): Promise<string> => plainChecksum(connection, selection);
  if (format?.sumQuery) {
    const [row = []] = await allRows(connection, format.sumQuery(selection));
    return { value: checksumOfRow(selection, row), earlier: plain };
  }
  if (!format || format.hashedText) return { value: await plain() };
  const hash = linesHash(selection);
  const isWhole = await format.send(connection, selection, undefined, (line) => hash.update(line));
  return isWhole ? { value: hash.digest("hex"), earlier: plain } : { value: await plain() };
}

// Just enough of SQL Server's wire protocol for its real driver to sign in and get rows. It runs no SQL.
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";

type Cell = string | number | bigint | null;

export interface Answer {
  readonly rows: readonly (readonly Cell[])[];
  /** Sent after the rows. */
  readonly error?: string;
}

const [PRELOGIN, LOGIN, CALL] = [0x12, 0x10, 0x03];
const NO_LENGTH = 0xffff;

const bytes = (...values: number[]) => Buffer.from(values);
const short = (value: number) => bytes(value & 0xff, value >> 8);
const wide = (text: string) => Buffer.from(text, "utf16le");
const sized = (token: number, ...parts: Buffer[]) =>
  Buffer.concat([bytes(token), short(Buffer.concat(parts).length), ...parts]);
const done = (failed = false) => Buffer.concat([bytes(0xfd), short(failed ? 2 : 0), Buffer.alloc(10)]);

/** A column is an int or a bigint if its first value is, and else text. */
function encode({ rows, error }: Answer) {
  const widths = (rows[0] ?? []).map((cell) => (typeof cell === "number" ? 4 : typeof cell === "bigint" ? 8 : 0));
  const types = widths.map((width) =>
    width ? bytes(0x26, width) : bytes(0xe7, 0x40, 0x1f, 0x09, 0x04, 0xd0, 0, 0x34),
  );
  const header = [
    bytes(0x81),
    short(types.length),
    ...types.flatMap((type) => [bytes(0, 0, 0, 0, 1, 0), type, bytes(0)]),
  ];
  const cell = (value: Cell, index: number) => {
    const width = widths[index];
    if (value === null) return width ? bytes(0) : short(NO_LENGTH);
    if (!width) return Buffer.concat([short(2 * String(value).length), wide(String(value))]);
    return Buffer.concat([bytes(width), Buffer.from(BigInt64Array.of(BigInt(value)).buffer, 0, width)]);
  };
  const failure = error
    ? [sized(0xaa, bytes(1, 0, 0, 0, 1, 16), short(error.length), wide(error), Buffer.alloc(6))]
    : [];
  const body = rows.flatMap((row) => [bytes(0xd1), ...row.map(cell)]);
  return Buffer.concat([...(rows.length > 0 ? header : []), ...body, ...failure, done(error !== undefined)]);
}

/** The arguments of sp_executesql: the statement, its parameters' declarations, and their values. */
function argumentsOf(call: Buffer) {
  const values: (string | null)[] = [];
  for (let at = call.readUInt32LE(0) + 6; at < call.length; ) {
    at += 1 + 2 * call.readUInt8(at) + 9;
    const length = call.readUInt16LE(at);
    const end = at + 2 + (length === NO_LENGTH ? 0 : length);
    values.push(length === NO_LENGTH ? null : call.toString("utf16le", at + 2, end));
    at = end;
  }
  return values;
}

function send(socket: Socket, message: Buffer) {
  for (let start = 0; start < message.length; start += 4088) {
    const part = message.subarray(start, start + 4088);
    const isLast = start + part.length === message.length;
    socket.write(Buffer.concat([bytes(4, Number(isLast)), short(part.length + 8).reverse(), Buffer.alloc(4), part]));
  }
}

export async function tdsServer(answer: (sql: string) => Answer) {
  const queries: { sql: string; values: (string | null)[] }[] = [];
  const reply = (type: number, message: Buffer) => {
    // A version, and "no encryption".
    if (type === PRELOGIN) return bytes(0, 0, 11, 0, 6, 1, 0, 17, 0, 1, 0xff, 16, 0, 0, 0, 0, 0, 2);
    if (type === LOGIN) return Buffer.concat([sized(0xad, bytes(1, 0x74, 0, 0, 4, 0, 16, 0, 0, 0)), done()]);
    if (type !== CALL) return done();
    const [sql, , ...values] = argumentsOf(message) as [string, ...(string | null)[]];
    queries.push({ sql, values });
    return encode(answer(sql));
  };
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    let [unread, message] = [Buffer.alloc(0), Buffer.alloc(0)];
    sockets.push(socket.on("error", () => {}));
    socket.on("data", (data) => {
      unread = Buffer.concat([unread, data]);
      while (unread.length >= 8 && unread.length >= unread.readUInt16BE(2)) {
        const packet = unread.subarray(0, unread.readUInt16BE(2));
        [unread, message] = [unread.subarray(packet.length), Buffer.concat([message, packet.subarray(8)])];
        if (!(packet.readUInt8(1) & 1)) continue;
        send(socket, reply(packet.readUInt8(0), message));
        message = Buffer.alloc(0);
      }
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return {
    url: `mssql://sa:unused-secret@127.0.0.1:${(server.address() as AddressInfo).port}/Shop?encrypt=false`,
    queries,
  };
}

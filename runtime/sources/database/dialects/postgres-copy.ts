import type { Client, Connection, Query, QueryConfig } from "pg";

/** Runs a `COPY … TO STDOUT`, whose lines the driver would drop. If `take` throws, the caller has to end the query. */
export function copyOut(
  DriverQuery: typeof Query,
  client: Client,
  text: string,
  take: (line: Buffer) => void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    let hasFailed = false;
    const handleCopyData = ({ chunk }: { chunk: Buffer }): void => {
      try {
        if (!hasFailed) take(chunk);
      } catch (error) {
        hasFailed = true;
        reject(error);
      }
    };
    // The extended protocol takes one statement only.
    const query = new DriverQuery({ text, queryMode: "extended" } as QueryConfig);
    client
      .query(Object.assign(query, { handleCopyData }))
      .on("error", reject)
      .on("end", () => resolve());
  });
}

interface CopyingConnection extends Connection {
  sendCopyFromChunk(chunk: Buffer): void;
  endCopyFrom(): void;
}

/** Runs a `COPY … FROM STDIN` with the given bytes, and gives the number of rows. If it fails, close the client. */
export function copyIn(
  DriverQuery: typeof Query,
  client: Client,
  text: string,
  bytes: AsyncIterable<Buffer>,
): Promise<number> {
  return new Promise((resolve, reject) => {
    let hasFailed = false;
    const fail = (error: unknown): void => {
      hasFailed = true;
      reject(error);
    };
    const send = async (connection: CopyingConnection): Promise<void> => {
      for await (const chunk of bytes) {
        if (hasFailed) return;
        connection.sendCopyFromChunk(chunk);
        // This empty write is done once the chunk has left, or the socket has closed.
        await new Promise((done) => connection.stream.write("", done));
      }
      connection.endCopyFrom();
    };
    const handleCopyInResponse = (connection: CopyingConnection): void => void send(connection).catch(fail);
    client
      .query(Object.assign(new DriverQuery(text), { handleCopyInResponse }))
      .on("error", fail)
      .on("end", ({ rowCount }) => resolve(rowCount ?? 0));
  });
}

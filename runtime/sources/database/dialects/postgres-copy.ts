import type { Client, Query, QueryConfig } from "pg";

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

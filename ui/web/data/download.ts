import type { QueryRequest } from "../../api/index.js";
import { request } from "./client.js";

/** Runs the query again on the server, so the file is not cut at the page's row limit. */
export async function downloadCsv(query: QueryRequest, name: string): Promise<void> {
  const response = await request("POST", "query/csv", query);
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(await response.blob()),
    download: `${name}.csv`,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

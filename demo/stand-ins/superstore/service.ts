// Kaggle's download of one public data set, and the storage that it redirects to.
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { zipSync } from "fflate";
import { dataFile, unreadable } from "../data-files.js";
import { json, serve } from "../server.js";
import type { StartStandIn } from "../stand-in.js";
import { ROWS_PER_ADVANCE, sampleFile } from "./sample.js";

const DOWNLOAD = "/api/v1/datasets/download/rohitsahoo/sales-forecasting";
const FILE = "train.csv";
const SIGNATURE = "stand-in";

/** The time stamp is fixed, and local as a zip's are, so the same file always gives the same archive. */
const zipped = (content: Uint8Array): Uint8Array => zipSync({ [FILE]: content }, { mtime: new Date(2020, 0, 1) });

export const start: StartStandIn = async (contents) => {
  let advances = contents.kind === "sample" ? contents.advances : 0;
  const day = contents.kind === "sample" ? contents.day : undefined;
  const path = contents.kind === "data" ? dataFile(contents.folder, `superstore/${FILE}`) : undefined;
  let content = path ? await readFile(path).catch(unreadable(path)) : Buffer.from(sampleFile(advances, day));

  const storage = await serve(({ pathname, searchParams }, { headers }) => {
    // A signed address takes no other credentials.
    if (searchParams.get("X-Goog-Signature") !== SIGNATURE || headers.authorization)
      return json({ message: "Forbidden" }, 403);
    const body = pathname.endsWith(".zip") ? zipped(content) : content;
    const md5 = createHash("md5").update(body).digest("base64");
    return { headers: { "content-type": "application/octet-stream", "x-goog-hash": `md5=${md5}` }, body };
  });
  const kaggle = await serve(({ pathname, searchParams }) => {
    const name = searchParams.get("file_name");
    if (pathname !== DOWNLOAD || (name ?? FILE) !== FILE) return json({ message: "Not found" }, 404);
    const location = `${storage.url}/${name ?? "archive.zip"}?X-Goog-Signature=${SIGNATURE}`;
    return { status: 302, headers: { location }, body: "" };
  });
  return {
    env: { KAGGLE_URL: kaggle.url },
    async advance() {
      content = Buffer.from(sampleFile(++advances, day));
      return `The Superstore file has ${ROWS_PER_ADVANCE} more order lines.`;
    },
    close: async () => void (await Promise.all([kaggle.close(), storage.close()])),
  };
};

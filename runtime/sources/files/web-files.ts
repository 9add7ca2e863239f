import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import { unescape as percentDecoded } from "node:querystring";
import { pipeline } from "node:stream/promises";
import { contentHash } from "../../project/content-hash.js";
import { webAddress } from "../http/call.js";
import type { HttpOptions, ReplyHead } from "../http/options.js";
import { http } from "../http.js";
import type { FilesOptions } from "./options.js";
import type { FetchedFile, Origin, OriginContext } from "./origin.js";
import { cutShort, type Reading } from "./reading.js";

/** Up to this size a file is observed by its content, which no re-upload or move of the server changes. */
const MOST_HASHED = 8 * 2 ** 20;

export interface WebFile {
  readonly id: string;
  readonly label: string;
  readonly client: HttpOptions;
  readonly path: string;
}

/** Google Cloud Storage states it for the stored bytes, which are not those received if they were encoded. */
function statedMd5({ headers }: ReplyHead): string | undefined {
  if (headers.has("content-encoding") || headers.get("x-goog-stored-content-encoding") === "gzip") return undefined;
  return /md5=([\w+/=]+)/.exec(headers.get("x-goog-hash") ?? "")?.[1];
}

const lastPart = (url: URL): string => percentDecoded(url.pathname).replace(/.*[\\/]/s, "");

export function observeWebFile({ client, path }: WebFile, context: OriginContext): Promise<unknown> {
  return http({ ...client, retries: 2 }).download(context, path, {
    async into(body, reply) {
      const { headers } = reply;
      const length = headers.get("content-length");
      const validator = headers.get("etag") ?? headers.get("last-modified");
      const stated = statedMd5(reply);
      if (stated) return stated;
      if (validator && Number(length) > MOST_HASHED) return [validator, length];
      const hash = createHash("md5");
      let size = 0;
      for await (const chunk of body) {
        hash.update(chunk);
        size += chunk.length;
        if (validator && size > MOST_HASHED) return [validator, length];
      }
      return hash.digest("base64");
    },
  });
}

export function fetchWebFile({ id, label, client, path }: WebFile, context: Reading): Promise<FetchedFile> {
  const saved = context.scratchPath("");
  return http(client).download(context, path, {
    async into(body, reply) {
      const md5 = createHash("md5");
      async function* hashing(): AsyncGenerator<Uint8Array> {
        for await (const chunk of body) {
          md5.update(chunk);
          yield chunk;
        }
      }
      await pipeline(hashing, createWriteStream(saved));
      const stated = statedMd5(reply);
      if (stated && stated !== md5.digest("base64")) throw cutShort(label, "it does not match the server's checksum");
      const offered = /filename="?(?:[^";]*[\\/])?([^";]+)/.exec(reply.headers.get("content-disposition") ?? "")?.[1];
      const name = offered ?? lastPart(reply.url);
      return { id, label, name, path: saved, hash: await contentHash(saved, context.signal) };
    },
  });
}

export function urlOrigin(location: string, options: FilesOptions, context: OriginContext): Origin {
  const url = webAddress(location, "files()'s address");
  // The query and the user's name stay out of the label, since they may be secret.
  const label = url.origin + url.pathname;
  const base = new URL(url);
  base.pathname = url.pathname.replace(/[^/]+$/, "");
  const client = { baseUrl: base.href, headers: options.requestHeaders };
  const file = { id: lastPart(url), label, client, path: url.pathname.slice(base.pathname.length) };
  return {
    description: label,
    lands: false,
    observe: async () => ({ token: await observeWebFile(file, context) }),
    fetch: async (reading) => [await fetchWebFile(file, reading)],
  };
}

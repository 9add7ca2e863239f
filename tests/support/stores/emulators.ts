import { spawn } from "node:child_process";
import { createHmac, randomBytes } from "node:crypto";
import { once } from "node:events";
import { devNull, tmpdir } from "node:os";
import { join } from "node:path";
import { ensureAzurite, ensureMoto } from "../../../scripts/setup/emulators.mjs";
import { root } from "../../../scripts/setup/places.mjs";

export const STORES = ["s3", "azure"] as const;
export type Store = (typeof STORES)[number];

export const AZURE_ACCOUNT = "medallion";
const AZURE_KEY = Buffer.from("the key of an emulator, and no secret").toString("base64");

export function expectStore(name: string): Store {
  if (!STORES.includes(name as Store)) throw new Error(`The store has to be ${STORES.join(" or ")}, and not ${name}.`);
  return name as Store;
}

/** An explicit endpoint and static credentials, so that no client looks for a cloud or its metadata service. */
export function variablesFor(store: Store, endpoint: string): Record<string, string> {
  if (store === "azure") {
    return {
      AZURE_STORAGE_ENDPOINT: `${endpoint}/${AZURE_ACCOUNT}`,
      AZURE_STORAGE_ACCOUNT_NAME: AZURE_ACCOUNT,
      AZURE_STORAGE_ACCOUNT_KEY: AZURE_KEY,
      AZURE_ALLOW_HTTP: "true",
    };
  }
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: "emulator-key-id",
    AWS_SECRET_ACCESS_KEY: "emulator-secret-key",
    AWS_REGION: "us-east-1",
    AWS_ALLOW_HTTP: "true",
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
  };
}

/** Azurite cannot start a listing at a name. Delta's readers rely on that, unless they are told whom they talk to. */
export function azuriteHint(): Record<string, string> {
  const { TEST_STORE, TEST_STORE_ENDPOINT = "" } = process.env;
  if (TEST_STORE !== "azure") return {};
  return { AZURE_STORAGE_USE_EMULATOR: "true", AZURITE_BLOB_STORAGE_URL: TEST_STORE_ENDPOINT };
}

/** Has this process and its children use an emulator, and none of the developer's own accounts. */
export function useEmulator(store: Store, endpoint: string, cache: string): void {
  for (const name of Object.keys(process.env)) if (/^(AWS|AZURE|GOOGLE)_/.test(name)) delete process.env[name];
  Object.assign(process.env, variablesFor(store, endpoint), { MEDALLION_CACHE: cache, NO_PROXY: "127.0.0.1" });
}

function azureSignature(container: string): Record<string, string> {
  const headers = { "x-ms-date": new Date().toUTCString(), "x-ms-version": "2023-11-03" };
  const signed = Object.entries(headers).map(([name, value]) => `${name}:${value}\n`);
  const text = `PUT${"\n".repeat(12)}${signed.join("")}/${AZURE_ACCOUNT}/${AZURE_ACCOUNT}/${container}\nrestype:container`;
  const signature = createHmac("sha256", Buffer.from(AZURE_KEY, "base64")).update(text).digest("base64");
  return { ...headers, authorization: `SharedKey ${AZURE_ACCOUNT}:${signature}` };
}

/** Gives the address of a new, empty bucket. */
export async function createBucket(store: Store, endpoint: string): Promise<string> {
  const name = `test${randomBytes(6).toString("hex")}`;
  const reply = await (store === "s3"
    ? fetch(`${endpoint}/${name}`, { method: "PUT" })
    : fetch(`${endpoint}/${AZURE_ACCOUNT}/${name}?restype=container`, {
        method: "PUT",
        headers: azureSignature(name),
      }));
  const text = await reply.text();
  if (!reply.ok) throw new Error(`The emulator made no bucket: ${reply.status} ${text}`);
  return `${store === "s3" ? "s3" : "az"}://${name}`;
}

async function commandFor(store: Store): Promise<[program: string, ...args: string[]]> {
  if (store === "azure") {
    const flags = ["--inMemoryPersistence", "--disableTelemetry", "--silent", "--skipApiVersionCheck"];
    return [process.execPath, await ensureAzurite(), "--blobHost", "127.0.0.1", "--blobPort", "0", ...flags];
  }
  const python = await ensureMoto();
  if (!python) throw new Error("moto needs Python 3, with its venv module.");
  return [python, join(root, "tests/support/stores/moto_s3.py")];
}

/** Starts moto or Azurite on loopback, installing it first if need be. It keeps nothing. */
export async function startEmulator(store: Store): Promise<{ endpoint: string; stop(): Promise<void> }> {
  const [program, ...args] = await commandFor(store);
  const env = {
    PATH: process.env.PATH,
    AZURITE_ACCOUNTS: `${AZURE_ACCOUNT}:${AZURE_KEY}`,
    MOTO_DISABLE_GLOBAL_CORS: "1",
  };
  const child = spawn(program, args, { cwd: tmpdir(), env, stdio: ["ignore", "pipe", "pipe"] });
  const kill = (): void => void child.kill("SIGKILL");
  process.once("exit", kill);
  const ended = once(child, "close").finally(() => process.off("exit", kill));
  let output = "";
  const endpoint = await new Promise<string>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text: Buffer) => {
        output = (output + text).slice(-2000);
        const address = /listens on (http:\S+)\n/.exec(output)?.[1];
        if (address) resolve(address);
      });
    }
    ended.then(() => reject(new Error(`The emulator of ${store} did not start: ${output}`)), reject);
  });
  const stop = async (): Promise<void> => {
    kill();
    await ended;
  };
  return { endpoint, stop };
}

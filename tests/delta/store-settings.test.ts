// Nothing here makes a client: addresses and variables go in, and object_store's settings come out.
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseAddress } from "../../runtime/delta/storage/address.js";
import { settingsFor } from "../../runtime/delta/storage/cloud-settings.js";
import { filesAt, tempFolder } from "../support/lake.js";

function optionsFor(location: string, env: Record<string, string>, files: Record<string, string> = {}) {
  const folder = tempFolder(files);
  const paths = { AWS_CONFIG_FILE: join(folder, "config"), AWS_SHARED_CREDENTIALS_FILE: join(folder, "credentials") };
  return settingsFor(parseAddress(location), { ...paths, ...env }).options;
}

test.each([
  "ftp://host/lake",
  "s3://",
  "s3://id:hunter2@bucket/lake",
  "az://box/lake?sig=hunter2",
  "gs://bucket/a/../b",
])("%s is refused, and not repeated", (location) => {
  expect(() => filesAt(location)).toThrow(
    expect.objectContaining({ code: "CONFIG_INVALID", message: expect.not.stringContaining("hunter2") }),
  );
});

test("a log's URIs are resolved, however they spell the bucket", () => {
  const table = filesAt("abfss://box@one.dfs.core.windows.net//my lake/").child("gold/a");
  const url = "abfss://box@one.dfs.core.windows.net/my%20lake/gold/a/";
  expect([table.url, table.urlOf("k=a%2520b/x")]).toEqual([url, `${url}k=a%2520b/x`]);
  const uris = [
    "k=a%2520b/x",
    "az://box/my%20lake/gold/a/x",
    `${url.slice(0, -1)}b/x`,
    `${url.replace("one", "two")}x`,
  ];
  expect(uris.map((uri) => table.nameOf(uri))).toEqual(["k=a%20b/x", "x", undefined, undefined]);
});

const PROFILES = {
  config: "[default]\nregion = eu-west-1\n[profile work]\nregion = sa-east-1\n[profile sso]\nsso_session = firm\n",
  credentials: "[work]\naws_access_key_id = work-id\naws_secret_access_key = work-secret\naws_session_token = brief\n",
};

test("S3 takes the environment's keys before a profile's, and never mixes the two", () => {
  const work = { AWS_PROFILE: "work" };
  expect(optionsFor("s3://b", work, PROFILES)).toMatchObject({ aws_access_key_id: "work-id", aws_region: "sa-east-1" });
  const own = optionsFor("s3://b", { ...work, AWS_ACCESS_KEY_ID: "id", AWS_DEFAULT_REGION: "us-west-2" }, PROFILES);
  expect([own.aws_access_key_id, own.aws_session_token, own.aws_region]).toEqual(["id", undefined, "us-west-2"]);
  expect(() => optionsFor("s3://b", { AWS_PROFILE: "sso" }, PROFILES)).toThrow("export-credentials");
  expect(() => optionsFor("s3://b", { AWS_PROFILE: "wrok" }, PROFILES)).toThrow('"wrok", which is not in');
});

test("Azure takes the names of its CLI, or a connection string, and keeps one account's key from another", () => {
  const cli = { AZURE_STORAGE_ACCOUNT: "one", AZURE_STORAGE_KEY: "a2V5" };
  expect(optionsFor("az://box", cli)).toMatchObject({ account_name: "one", account_key: "a2V5" });
  const joined = { AZURE_STORAGE_CONNECTION_STRING: "AccountName=one;AccountKey=a2V5==;EndpointSuffix=example.test" };
  expect(optionsFor("az://box", joined)).toMatchObject({
    account_key: "a2V5==",
    endpoint: "https://one.blob.example.test",
  });
  const other = optionsFor("abfss://box@two.dfs.core.windows.net", { ...joined, AZURE_CLIENT_ID: "app" });
  expect([other.account_key, other.endpoint, other.azure_client_id]).toEqual([undefined, undefined, "app"]);
  expect(() => optionsFor("az://box", {})).toThrow("AZURE_STORAGE_ACCOUNT");
});

test.each([
  ["s3://b", { AWS_WEB_IDENTITY_TOKEN_FILE: "/run/token", AWS_ROLE_ARN: "arn:aws:iam::1:role/lake" }],
  ["s3://b", { AWS_CONTAINER_CREDENTIALS_RELATIVE_URI: "/v2/credentials/task" }],
  ["abfss://box@one.dfs.core.windows.net", { AZURE_CLIENT_ID: "app", AZURE_CLIENT_SECRET: "s", AZURE_TENANT_ID: "t" }],
  ["abfss://box@one.dfs.core.windows.net", { AZURE_CLIENT_ID: "app", AZURE_FEDERATED_TOKEN_FILE: "/run/token" }],
  ["gs://b", { GOOGLE_APPLICATION_CREDENTIALS: "/run/key.json" }],
])("%s is given its own cloud's identity, and no other's: %j", (location, identity) => {
  const others = location.startsWith("gs") ? { AWS_ACCESS_KEY_ID: "id" } : { GOOGLE_SERVICE_ACCOUNT_KEY: "{}" };
  const named = Object.entries(identity).map(([name, value]) => [name.toLowerCase(), value]);
  const options = optionsFor(location, { ...identity, ...others });
  expect(options).toMatchObject(Object.fromEntries(named));
  for (const name of Object.keys(others)) expect(options).not.toHaveProperty(name.toLowerCase());
});

test("plain HTTP is allowed only by an endpoint that says so, and a time-out has to be a duration", () => {
  expect(optionsFor("s3://b", { AWS_ENDPOINT_URL: "http://store.test" }).aws_allow_http).toBe("true");
  expect(optionsFor("s3://b", { AWS_ENDPOINT_URL: "https://store.test" }).aws_allow_http).toBeUndefined();
  expect(() => optionsFor("gs://b", { MEDALLION_STORE_TIMEOUT: "soon" })).toThrow("MEDALLION_STORE_TIMEOUT cannot be");
});

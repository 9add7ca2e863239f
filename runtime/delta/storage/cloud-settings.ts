import { type Duration, parseDuration } from "../../define/duration.js";
import { declareSecret } from "../../define/secrets.js";
import { MedallionError } from "../../errors.js";
import type { BucketSettings } from "../binding.js";
import type { Address } from "./address.js";
import { awsProfile } from "./aws-profile.js";

type Options = Record<string, string | undefined>;

const RETRIES = 6;
const AWS_KEYS = ["aws_access_key_id", "aws_secret_access_key", "aws_session_token"];

/** object_store knows each of its settings by the variable's name in lower case. */
function variables(env: NodeJS.ProcessEnv, prefix: string): Options {
  const named = Object.entries(env).filter(([name, value]) => name.startsWith(prefix) && value);
  return Object.fromEntries(named.map(([name, value]) => [name.toLowerCase(), value]));
}

/** Whoever gives an http:// endpoint has allowed it. */
const allowsHttp = (endpoint: string | undefined): string | undefined =>
  endpoint?.startsWith("http://") ? "true" : undefined;

function s3Options(env: NodeJS.ProcessEnv): Options {
  const { region, endpoint_url, ...keys } = awsProfile(env);
  for (const secret of Object.values(keys)) declareSecret(secret);
  const { aws_endpoint_url_s3, aws_endpoint_url, aws_endpoint, aws_default_region, ...rest } = variables(env, "AWS_");
  const endpoint = aws_endpoint_url_s3 ?? aws_endpoint_url ?? aws_endpoint ?? endpoint_url;
  return {
    aws_allow_http: allowsHttp(endpoint),
    aws_region: aws_default_region ?? region,
    ...rest,
    ...keys,
    endpoint,
  };
}

function connectionString(text: string | undefined): Options {
  if (!text) return {};
  const pairs = text.split(";").map((pair) => /^\s*(\w+)=(.*)$/.exec(pair) ?? []);
  const parts: Options = Object.fromEntries(pairs.map(([, name = "", value]) => [name.toLowerCase(), value]));
  if (parts.usedevelopmentstorage === "true") return { emulator: "true" };
  const { blobendpoint, endpointsuffix, defaultendpointsprotocol = "https" } = parts;
  const account = parts.accountname ?? /\/\/(\w+)\.blob\./.exec(blobendpoint ?? "")?.[1];
  if (!account) throw new MedallionError("CONFIG_INVALID", "AZURE_STORAGE_CONNECTION_STRING has no AccountName.");
  const endpoint =
    blobendpoint ?? (endpointsuffix && `${defaultendpointsprotocol}://${account}.blob.${endpointsuffix}`);
  return { account, endpoint, key: parts.accountkey, sas: parts.sharedaccesssignature };
}

function azureOptions(env: NodeJS.ProcessEnv, { account: named, root }: Address): Options {
  const joined = connectionString(env.AZURE_STORAGE_CONNECTION_STRING);
  const {
    azure_storage_account_name,
    azure_storage_account,
    azure_storage_account_key,
    azure_storage_access_key,
    azure_storage_key,
    azure_storage_sas_token,
    azure_storage_sas_key,
    azure_storage_endpoint,
    // Azure's other services use this name too.
    azure_endpoint: _,
    ...rest
  } = variables(env, "AZURE_");
  const account = joined.account ?? azure_storage_account_name ?? azure_storage_account;
  const endpoint = joined.endpoint ?? azure_storage_endpoint;
  const identity = { msi_endpoint: env.IDENTITY_ENDPOINT, azure_storage_use_emulator: joined.emulator, ...rest };
  if (!named && !account && !identity.azure_storage_use_emulator) {
    throw new MedallionError(
      "CONFIG_INVALID",
      `${root} does not say which storage account it is in. Set AZURE_STORAGE_ACCOUNT or AZURE_STORAGE_CONNECTION_STRING.`,
    );
  }
  // Another account's endpoint would serve another container of the same name.
  if (named && account && named !== account) return identity;
  return {
    azure_allow_http: allowsHttp(endpoint),
    ...identity,
    account_name: account,
    endpoint,
    account_key: joined.key ?? azure_storage_account_key ?? azure_storage_access_key ?? azure_storage_key,
    sas_token: joined.sas ?? azure_storage_sas_token ?? azure_storage_sas_key,
  };
}

function gcsOptions(env: NodeJS.ProcessEnv): Options {
  return { google_allow_http: allowsHttp(env.GOOGLE_BASE_URL), ...variables(env, "GOOGLE_") };
}

/** How to reach a bucket, from each cloud's usual variables. */
export function settingsFor(address: Address, env: NodeJS.ProcessEnv = process.env): BucketSettings {
  const { cloud, root } = address;
  const timeoutMs = Math.ceil(
    parseDuration((env.MEDALLION_STORE_TIMEOUT || "60s") as Duration, "MEDALLION_STORE_TIMEOUT"),
  );
  const own = { s3: s3Options, azure: azureOptions, gcs: gcsOptions }[cloud](env, address);
  const options = Object.entries({ ...own, timeout: `${timeoutMs}ms` }).filter(
    (entry): entry is [string, string] => entry[1] !== undefined && !/^(aws|azure|google)_timeout$/.test(entry[0]),
  );
  // Long enough for one request that timed out to be sent again.
  return { cloud, url: root, options: Object.fromEntries(options), retries: RETRIES, retryForMs: timeoutMs * 1.5 };
}

/** S3's settings with the keys that the profile has now. Undefined if they are the same, or if it has none. */
export function withPresentKeys(settings: BucketSettings, env: NodeJS.ProcessEnv): BucketSettings | undefined {
  let present: Options;
  try {
    present = s3Options(env);
  } catch {
    // The file may be half written, and the old keys serve until it changes again.
    return undefined;
  }
  if (!present.aws_access_key_id || !present.aws_secret_access_key) return undefined;
  if (AWS_KEYS.every((name) => present[name] === settings.options[name])) return undefined;
  const kept = Object.entries(settings.options).filter(([name]) => !AWS_KEYS.includes(name));
  const keys = AWS_KEYS.flatMap((name) => (present[name] ? [[name, present[name]]] : []));
  return { ...settings, options: Object.fromEntries([...kept, ...keys]) };
}

import { unescape as percentDecoded } from "node:querystring";
import { MedallionError } from "../../errors.js";

export type Cloud = "s3" | "azure" | "gcs";

/** A place in an object store. */
export interface Address {
  readonly cloud: Cloud;
  /** The scheme and the bucket, as they were written. */
  readonly root: string;
  readonly bucket: string;
  /** Azure's storage account, where the address names it. */
  readonly account: string | undefined;
  /** As stored: nothing is escaped, and there is no slash at either end. */
  readonly key: string;
}

const CLOUDS = new Map<string, Cloud>([
  ["s3", "s3"],
  ["s3a", "s3"],
  ["az", "azure"],
  ["abfs", "azure"],
  ["abfss", "azure"],
  ["gs", "gcs"],
]);

const FORMS =
  "s3://BUCKET/PATH, az://CONTAINER/PATH, abfss://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH or gs://BUCKET/PATH";

const schemeOf = (location: string): string | undefined =>
  /^([a-z][a-z0-9+.-]+):\/\//i.exec(location)?.[1]?.toLowerCase();

export const isInStore = (location: string): boolean => CLOUDS.has(schemeOf(location) ?? "");

/** The address itself stays out of the message, since a wrong one often has a secret in it. */
function refuse(problem: string): never {
  throw new MedallionError("CONFIG_INVALID", `${problem} Give a folder on this machine, or ${FORMS}.`);
}

/** Undefined for a path. A `?` is refused unless the address is a glob. */
export function parseAddress(location: string, { glob = false } = {}): Address | undefined {
  const scheme = schemeOf(location);
  if (!scheme) return undefined;
  const cloud = CLOUDS.get(scheme) ?? refuse(`Tables cannot be kept at ${scheme}:// addresses.`);
  const [authority = "", ...path] = location.slice(scheme.length + 3).split("/");
  const [, bucket, account] = /^([\w$][\w.-]*)(?:@(\w+)\.[\w.]+)?$/.exec(authority) ?? [];
  if (!bucket || (account && cloud !== "azure"))
    refuse(`A ${scheme}:// address has to start with a bucket's name, and has no user, password or port.`);
  if (glob ? /\?.*\bsig=/.test(location) : location.includes("?"))
    refuse(`A ${scheme}:// address has no query: credentials come from the environment.`);
  const parts = path.flatMap((part) => percentDecoded(part).split("/")).filter((part) => part !== "");
  if (parts.some((part) => /^\.\.?$|\p{Cc}/u.test(part)))
    refuse(`A ${scheme}:// address cannot have ".", ".." or a control character in its path.`);
  return { cloud, root: `${scheme}://${authority}`, bucket, account, key: parts.join("/") };
}

/** As users would write it. It parses back to the same address. */
export function locationOf({ root, key }: Address): string {
  return key === "" ? root : `${root}/${key.replace(/[%?#]/g, encodeURIComponent)}`;
}

export function urlOf({ root, key }: Address): string {
  return `${root}/${encodeURI(key).replace(/[?#]/g, encodeURIComponent)}`;
}

/** One bucket has several spellings. */
export function isSameBucket(one: Address, other: Address): boolean {
  const isOtherAccount = one.account && other.account && one.account !== other.account;
  return one.cloud === other.cloud && one.bucket === other.bucket && !isOtherAccount;
}

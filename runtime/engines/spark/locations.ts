import { MedallionError } from "../../errors.js";

/** The path within its file system or bucket, with nothing escaped. */
export const pathIn = (url: string): string => decodeURIComponent(new URL(url).pathname);

/** A folder as Hadoop spells it: by its own names for the stores, and with nothing escaped. */
export function hadoopLocation(url: string): string {
  const { protocol, username, host } = new URL(url);
  const path = pathIn(url).replace(/\/$/, "");
  if (protocol === "s3:") return `s3a://${host}${path}`;
  if (protocol !== "az:") return `${protocol}//${username && `${username}@`}${host}${path}`;
  const account = process.env.AZURE_STORAGE_ACCOUNT_NAME || process.env.AZURE_STORAGE_ACCOUNT;
  if (account) return `abfss://${host}@${account}.dfs.core.windows.net${path}`;
  throw new MedallionError(
    "CONFIG_INVALID",
    `Spark needs the storage account of az://${host}. Set AZURE_STORAGE_ACCOUNT_NAME, or use an abfss:// address.`,
  );
}

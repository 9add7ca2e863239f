import { existsSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { MedallionError } from "../../errors.js";

const KEPT = ["aws_access_key_id", "aws_secret_access_key", "aws_session_token", "region", "endpoint_url"];
const NEEDS_THE_CLI = ["role_arn", "sso_session", "sso_start_url", "credential_process", "login_session"];

function sectionOf(path: string, titles: readonly string[]): Record<string, string> | undefined {
  if (!existsSync(path)) return undefined;
  let section: Record<string, string> | undefined;
  let isInside = false;
  for (const line of readFileSync(path, "utf8").split(/\r?\n/)) {
    const title = /^\s*\[\s*(.*?)\s*\]/.exec(line)?.[1];
    if (title !== undefined) isInside = titles.includes(title);
    // An indented line belongs to the setting above it.
    const [, name, value = ""] = /^(\w+)\s*=\s*(.*?)\s*$/.exec(line) ?? [];
    if (!isInside) continue;
    section ??= {};
    if (name) section[name.toLowerCase()] = value;
  }
  return section;
}

/** The profile's name, and the paths of its two files. */
export function profilePlace(env: NodeJS.ProcessEnv): { name: string; config: string; credentials: string } {
  const name = env.AWS_PROFILE || "default";
  const config = env.AWS_CONFIG_FILE || join(homedir(), ".aws/config");
  const credentials = env.AWS_SHARED_CREDENTIALS_FILE || join(homedir(), ".aws/credentials");
  return { name, config, credentials };
}

/** Changes when either file does. */
export function profileStamp(env: NodeJS.ProcessEnv): string {
  const { config, credentials } = profilePlace(env);
  const stats = [config, credentials].map((path) =>
    existsSync(path) ? statSync(path, { throwIfNoEntry: false }) : undefined,
  );
  return stats.map((each) => `${each?.ino}-${each?.size}-${each?.ctimeMs}`).join();
}

/** The keys, region and endpoint of the profile in `~/.aws`. object_store itself does not look there. */
export function awsProfile(env: NodeJS.ProcessEnv): Record<string, string> {
  const { name, config, credentials } = profilePlace(env);
  const sections = [sectionOf(config, [`profile ${name}`, name]), sectionOf(credentials, [name])];
  if (env.AWS_PROFILE && sections.every((section) => !section))
    throw new MedallionError(
      "CONFIG_INVALID",
      `AWS_PROFILE is "${name}", which is not in ${config} or ${credentials}.`,
    );
  const profile = { ...sections[0], ...sections[1] };
  const hasOwnIdentity = env.AWS_ACCESS_KEY_ID || env.AWS_WEB_IDENTITY_TOKEN_FILE;
  const unsupported = NEEDS_THE_CLI.find((setting) => profile[setting]);
  if (unsupported && !hasOwnIdentity && !env.AWS_SKIP_SIGNATURE) {
    throw new MedallionError(
      "CONFIG_INVALID",
      `The AWS profile "${name}" signs in through ${unsupported}, which Medallion cannot do. Put its keys in the environment, as "aws configure export-credentials --format env" prints them.`,
    );
  }
  const isWanted = (setting: string): boolean => KEPT.includes(setting) && !(hasOwnIdentity && /^aws_/.test(setting));
  return Object.fromEntries(Object.entries(profile).filter(([setting, value]) => value && isWanted(setting)));
}

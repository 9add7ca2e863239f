export const HIDDEN = "***";

/** Shorter values are no secret, and hiding them would garble every message. */
const SHORTEST = 4;

const SECRET_NAME =
  /passw(or)?d|passphrase|secret|apikey|connection_?string|(^|_)(tokens?|key|pass|credentials?|auth|sas|webhook)(_|$)|_pwd$/i;
/** These say where a secret is, or whose it is. */
const POINTER_NAME = /_(file|path|dir|sock|user|name|type|mode)$/i;
const SETTING = /^(true|false|none|null|\d{1,5})$/i;

/** Secrets that are known by their place. Each starts at a fixed mark, so the time taken grows only with the text. */
const BY_PLACE: readonly RegExp[] = [
  /(:\/\/[^\s:/@]{0,256}:)[^\s/"<>]{1,1024}(?=@)/g,
  /([?&;][\w-]{0,40}(?:token|secret|password|pwd|signature|credential|api[_-]?key|accountkey)=|[?&](?:key|sig)=)[^\s&;"'<>]+/gi,
  /(\bpassword=)(?:'[^'\n]{0,256}'|[^\s&;"'<>]+)/gi,
  /(\bauthorization["']?[:=] ?["']?(?:bearer|basic) |\bBearer (?=[\w.~+/-]{16}))[\w.~+/=-]+/gi,
  /(\/\/hooks\.slack\.com\/)[\w/-]+/g,
];

const declared = new Set<string>();
let known: { readonly stamp: string; readonly values: readonly string[] } | undefined;

/** The ways in which a value may be written in a URL or in JSON. None if it is too short to hide. */
export function spellingsOf(value: string): string[] {
  if (value.length < SHORTEST) return [];
  const form = new URLSearchParams({ _: value }).toString().slice(2);
  const json = JSON.stringify(value).slice(1, -1);
  return [value, form, form.replaceAll("+", "%20"), json, json.replaceAll("/", "\\/")];
}

export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name) && !POINTER_NAME.test(name);
}

function secretsIn([name, value = ""]: [string, string | undefined]): string[] {
  if (name === "MEDALLION_TOKENS") return value.split(",").map((token) => token.trim().replace(/^([^:]*:){2}/, ""));
  const password = /^[\w+.:-]+:\/\/[^:/@]*:(.+)@/.exec(value)?.[1];
  const decoded = password && new URLSearchParams(`_=${password.replace(/[+&]/g, encodeURIComponent)}`).get("_");
  return [isSecretName(name) && !SETTING.test(value) ? value : "", password ?? "", decoded ?? ""];
}

/** Longest first, so that a secret that contains another is hidden whole. */
function secretValues(): readonly string[] {
  const variables = Object.entries(process.env);
  const stamp = `${declared.size}${variables.join()}`;
  if (known?.stamp !== stamp) {
    const values = new Set([...declared, ...variables.flatMap(secretsIn)].flatMap(spellingsOf));
    known = { stamp, values: [...values].sort((a, b) => b.length - a.length) };
  }
  return known.values;
}

/** Has `redact` hide a secret that did not come from the environment. */
export function declareSecret(value: string): void {
  declared.add(value);
}

/**
 * The text without the values of secret-looking environment variables, passwords in URLs, or tokens in query strings
 * and headers. It is for messages and log lines: a password may be an ordinary word, so keep it away from keys and rows.
 */
export function redact(text: string): string {
  return redactor()(text);
}

/** `redact` for many texts at once. It reads the environment, which is the slow part, only now. */
export function redactor(): (text: string) => string {
  const values = secretValues();
  return (text) => {
    const withoutValues = values.reduce((rest, value) => rest.replaceAll(value, HIDDEN), text);
    return BY_PLACE.reduce((rest, pattern) => rest.replace(pattern, `$1${HIDDEN}`), withoutValues);
  };
}

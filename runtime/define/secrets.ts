export const HIDDEN = "***";

/** Shorter values are no secret, and hiding them would garble every message. */
const SHORTEST = 4;

const SECRET_NAME =
  /passw(or)?d|passphrase|secret|apikey|connection_?string|(^|_)(tokens?|key|pass|credentials?|auth|sas|webhook)(_|$)|_pwd$/i;
/** These say where a secret is, or whose it is. */
const POINTER_NAME = /_(file|path|dir|sock|user|name|type|mode)$/i;
const SETTING = /^(true|false|none|null|\d{1,5})$/i;

/** How the name of a field that holds a secret ends. */
const FIELD =
  "(?:passw(?:or)?d|passphrase|pwd|secret|token|(?:api|access|secret|private|account)[_-]?key|credentials?)";
const BASE64_RUN = /[\w+/-]{6,}(?:=|%3D){0,2}/gi;
const BASIC_CREDENTIALS = /(\bBasic )([A-Za-z0-9+/]{8,}={0,2})/g;

/** Secrets that are known by their place. Each starts at a fixed mark, so the time taken grows only with the text. */
const BY_PLACE: readonly RegExp[] = [
  /(:\/\/[^\s:/@]{0,256}:)[^\s/"<>]{1,1024}(?=@)/g,
  /([?&;][\w-]{0,40}(?:token|secret|password|pwd|signature|credential|api[_-]?key|accountkey)=|[?&](?:key|sig)=)[^\s&;"'<>]+/gi,
  /(\bpassword=)(?:'[^'\n]{0,256}'|[^\s&;"'<>]+)/gi,
  /(\bauthorization["']?[:=] ?["']?(?:bearer|basic) |\bBearer (?=[\w.~+/-]{16}))[\w.~+/=-]+/gi,
  /(\/\/hooks\.slack\.com\/)[\w/-]+/g,
  // A quoted field of JSON or of a printed object, then of JSON that is itself inside a string or a page.
  new RegExp(String.raw`(${FIELD}["']?\s{0,8}:\s{0,8}")(?:[^"\\\n]|\\.){1,8192}`, "gi"),
  new RegExp(String.raw`(${FIELD}["']?\s{0,8}:\s{0,8}')(?:[^'\\\n]|\\.){1,8192}`, "gi"),
  new RegExp(String.raw`(${FIELD}(\\{1,7}"|&quot;) ?: ?\2)(?:(?!\2).){1,8192}`, "gi"),
  /(passw(?:or)?d" ?: ?)\d+/gi,
  // A line of YAML, of headers or of a .env file, and an element of XML.
  new RegExp(String.raw`(^[ \t]{0,40}(?:export )?[\w.-]{0,60}${FIELD}(?:: |=))[^\s"'{[]\S*$`, "gim"),
  new RegExp(String.raw`(${FIELD}=")[^"\n]{1,8192}`, "gi"),
  new RegExp(String.raw`(<[\w:-]{0,40}${FIELD}>)[^<\n]{1,8192}(?=</)`, "gi"),
  // A literal in code, assigned or given as a fallback.
  new RegExp(String.raw`(${FIELD}(?:: string)? ?(?:=|\?\?|\|\|) ?(["']))(?:(?!\2)[^\\\n]|\\.){1,8192}(?=\2)`, "gi"),
  /(\b(?:set-)?cookie["']?: ?["']?)[\w.-]{1,256}=[^"'\r\n]+/gi,
  /(-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----)[\w\s+/=\\]+/g,
];

interface Secrets {
  /** Longest first, so that a secret that contains another is hidden whole. */
  readonly values: readonly string[];
  readonly inBase64: readonly string[];
}

const declared = new Set<string>();
let known: { readonly stamp: string; readonly secrets: Secrets } | undefined;

/** The ways in which a value may be written in a URL, JSON, HTML or quotes. None if it is too short to hide. */
export function spellingsOf(value: string): string[] {
  if (value.length < SHORTEST) return [];
  const form = new URLSearchParams({ _: value }).toString().slice(2);
  const json = JSON.stringify(value).slice(1, -1);
  const html = value.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  // The URL functions throw on half a surrogate pair.
  const wellFormed = Buffer.from(value).toString();
  return [
    value,
    encodeURI(wellFormed),
    encodeURIComponent(wellFormed),
    value.replaceAll("'", "''"),
    value.replace(/['\\]/g, "\\$&"),
    value.replaceAll("\\", "\\\\"),
    JSON.stringify(json).slice(1, -1),
    html,
    html.replaceAll('"', "&quot;"),
    form,
    form.replaceAll("+", "%20"),
    json,
    json.replaceAll("/", "\\/"),
  ];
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

/** What base64 has to contain if it encodes the value, for each of the three places in a group at which that can start. */
function base64Marks(value: string): string[] {
  return [0, 1, 2].flatMap((offset) => {
    const bytes = Buffer.from(" ".repeat(offset) + value);
    const mark = bytes.toString("base64").slice(Math.ceil((offset * 4) / 3), Math.floor((bytes.length * 4) / 3));
    return mark.length < 6 ? [] : [mark, mark.replaceAll("+", "-").replaceAll("/", "_")];
  });
}

function withoutBase64(text: string, marks: readonly string[]): string {
  const found = marks.filter((mark) => text.includes(mark));
  const hide = (run: string): string => (found.some((mark) => run.includes(mark)) ? HIDDEN : run);
  return (found.length > 0 ? text.replace(BASE64_RUN, hide) : text).replace(
    BASIC_CREDENTIALS,
    (whole, scheme: string, encoded: string) =>
      /^[ -9;-~]+:[ -~]*$/.test(Buffer.from(encoded, "base64").toString()) ? scheme + HIDDEN : whole,
  );
}

function knownSecrets(): Secrets {
  const variables = Object.entries(process.env);
  const stamp = `${declared.size}${variables.join()}`;
  if (known?.stamp !== stamp) {
    const plain = [...declared, ...variables.flatMap(secretsIn)];
    const values = [...new Set(plain.flatMap(spellingsOf))].sort((a, b) => b.length - a.length);
    known = { stamp, secrets: { values, inBase64: [...new Set(plain.flatMap(base64Marks))] } };
  }
  return known.secrets;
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
  const { values, inBase64 } = knownSecrets();
  return (text) => {
    const withoutValues = values.reduce((rest, value) => rest.replaceAll(value, HIDDEN), text);
    const withoutEncoded = withoutBase64(withoutValues, inBase64);
    return BY_PLACE.reduce((rest, pattern) => rest.replace(pattern, `$1${HIDDEN}`), withoutEncoded);
  };
}

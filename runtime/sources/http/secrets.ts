import { HIDDEN, spellingsOf } from "../../define/secrets.js";

const SECRET_NAME = /token|key|secret|pass|pwd|auth|sig|credential|session|cookie/i;
const PUBLIC_HEADERS = /^(accept.*|content-type|user-agent)$/;

/** What a request must not give away, even when a server's error repeats it. */
export class Secrets {
  readonly #values = new Set<string>();

  add(value: string): void {
    for (const spelling of spellingsOf(value)) this.#values.add(spelling);
  }

  addHeaders(headers: Headers): void {
    for (const [name, value] of headers) {
      if (PUBLIC_HEADERS.test(name)) continue;
      this.add(value);
      const [, scheme, credentials] = /^(\w+) +(\S+)$/.exec(value) ?? [];
      if (credentials) this.add(credentials);
      if (credentials && scheme?.toLowerCase() === "basic") {
        for (const part of Buffer.from(credentials, "base64").toString().split(":")) this.add(part);
      }
      if (name === "cookie") for (const cookie of value.split(";")) this.add(cookie.slice(cookie.indexOf("=") + 1));
    }
  }

  /** Takes the values, at any depth, whose names suggest a secret. */
  addNamed(fields: unknown, secret = false): void {
    if (typeof fields === "object" && fields !== null) {
      for (const [name, value] of Object.entries(fields)) this.addNamed(value, secret || SECRET_NAME.test(name));
    } else if (secret && fields !== undefined && fields !== null) this.add(String(fields));
  }

  hideIn(text: string): string {
    const longestFirst = [...this.#values].sort((a, b) => b.length - a.length);
    return longestFirst.reduce((hidden, value) => hidden.replaceAll(value, HIDDEN), text);
  }
}

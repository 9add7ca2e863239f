import { declareSecret } from "../../define/secrets.js";
import { expectOptions, expectType, isRecord, refuse } from "../../define/validation.js";
import { webAddress } from "./call.js";
import type { Grant } from "./credentials.js";
import { type Fields, HttpError, type OAuthOptions } from "./options.js";

/** Posts a form to the token's address, keeps no copy of the reply, and gives its JSON. */
type Post = (url: string, form: Fields, headers: Fields) => Promise<unknown>;

const OPTIONS = [
  "tokenUrl",
  "clientId",
  "clientSecret",
  "scope",
  "fields",
  "refreshToken",
  "onRefreshToken",
] as const satisfies readonly (keyof OAuthOptions)[];

/** A token is renewed this long before it expires, or halfway through a shorter life. */
const EARLY_MS = 30_000;

const formEncoded = (text: string): string => new URLSearchParams({ _: text }).toString().slice(2);

function grantOf(reply: Record<string, unknown>, askedAt: number): Grant {
  const { access_token: token, expires_in: seconds, error } = reply;
  if (typeof token !== "string" || token === "") {
    const code = typeof error === "string" && /^[a-z_]{1,40}$/.test(error) ? `, but the error ${error}` : "";
    throw new HttpError(`oauth's tokenUrl gave no access_token${code}.`);
  }
  declareSecret(token);
  const life = Number(seconds) * 1000;
  const expiresAt = life > 0 ? askedAt + life - Math.min(EARLY_MS, life / 2) : undefined;
  return { headers: { authorization: `Bearer ${token}` }, expiresAt };
}

/** Gives the function that fetches an access token: by the refresh token if there is one, or else by client credentials. */
export function oauthGrants(options: OAuthOptions, post: Post): () => Promise<Grant> {
  expectOptions(options, OPTIONS, "http()'s oauth");
  const { tokenUrl, clientId, clientSecret, scope, fields, refreshToken, onRefreshToken } = options;
  for (const name of ["tokenUrl", "clientId", "clientSecret", "scope"] as const)
    expectType(options[name], "string", `oauth's ${name}`);
  if (typeof refreshToken !== "function") expectType(refreshToken, "string", "oauth's refreshToken");
  expectType(onRefreshToken, "function", "oauth's onRefreshToken");
  /** The refresh token that the service gave in place of the configured one. */
  let rotated: { readonly from: string; readonly to: string } | undefined;
  let wantsSecretInForm = false;

  /** Services differ in where they take the client's secret, and say so only by refusing it. */
  async function authenticated(id: string, form: Fields): Promise<unknown> {
    const inForm = (): Promise<unknown> => post(tokenUrl, { ...form, client_id: id, client_secret: clientSecret }, {});
    if (wantsSecretInForm || !clientSecret) return inForm();
    const basic = Buffer.from(`${formEncoded(id)}:${formEncoded(clientSecret)}`).toString("base64");
    try {
      return await post(tokenUrl, form, { authorization: `Basic ${basic}` });
    } catch (error) {
      if (!(error instanceof HttpError) || ![400, 401, 403].includes(error.status ?? 0)) throw error;
      const reply = await inForm().catch((second: unknown) => {
        if (!(second instanceof HttpError) || second.message === error.message) throw second;
        throw new HttpError(`${error.message} With the secret in the form: ${second.message}`, second.status);
      });
      wantsSecretInForm = true;
      return reply;
    }
  }

  // Missing values are refused only here, so that a config loads where its secrets are not set.
  return async () => {
    webAddress(tokenUrl, "oauth's tokenUrl");
    if (!clientId) refuse("oauth needs a clientId, and it is not set.");
    const configured = typeof refreshToken === "function" ? await refreshToken() : refreshToken;
    if ("refreshToken" in options && !configured) refuse("oauth's refreshToken is not set.");
    if (!configured && !clientSecret) refuse("oauth needs a clientSecret or a refreshToken, and neither is set.");
    const current = rotated && rotated.from === configured ? rotated.to : configured;
    for (const secret of [clientSecret, current]) if (secret) declareSecret(secret);

    const askedAt = Date.now();
    const grantType = current ? "refresh_token" : "client_credentials";
    const answer = await authenticated(clientId, { grant_type: grantType, refresh_token: current, scope, ...fields });
    const reply = isRecord(answer) ? answer : {};
    const next = reply.refresh_token;
    if (configured && typeof next === "string" && next !== "" && next !== current) {
      declareSecret(next);
      rotated = { from: configured, to: next };
      await onRefreshToken?.(next);
    }
    return grantOf(reply, askedAt);
  };
}

import { inspect } from "node:util";
import { afterEach, expect, test, vi } from "vitest";
import { redact } from "../../runtime/define/secrets.js";

afterEach(() => vi.unstubAllEnvs());

test.each(["SOCRATA_APP_TOKEN", "PGPASSWORD", "AWS_SECRET_ACCESS_KEY", "api_key", "SLACK_WEBHOOK_URL", "MYSQL_PWD"])(
  "hides the value of %s, however it is spelt",
  (name) => {
    vi.stubEnv(name, 'p@ss "w/rd');
    expect(redact('a p@ss "w/rd b p%40ss%20%22w%2Frd c p@ss \\"w/rd')).toBe("a *** b *** c ***");
  },
);

test("hides a URL's password from the environment, also where it stands alone", () => {
  vi.stubEnv("SHOP_URL", "postgres://shop:hunter%232@db/shop");
  expect(redact("login with hunter#2 at postgres://shop:hunter%232@db/shop")).toBe(
    "login with *** at postgres://shop:***@db/shop",
  );
});

test("hides each sign-in token, and not its owner", () => {
  vi.stubEnv("MEDALLION_TOKENS", "reader:viewer:first-secret, deploy:operator:second:secret");
  expect(redact("deploy used second:secret, not first-secret")).toBe("deploy used ***, not ***");
});

test.each([
  ["redis://:pa@ss@cache:6379/0 is down", "redis://:***@cache:6379/0 is down"],
  ["GET /v1?page=2&access_token=abc123&x=1", "GET /v1?page=2&access_token=***&x=1"],
  ["Server=db;Password=abc123;Encrypt=true", "Server=db;Password=***;Encrypt=true"],
  ["host=db password='a b' user=shop", "host=db password=*** user=shop"],
  ['{"authorization":"Bearer abc"}', '{"authorization":"Bearer ***"}'],
  ['{"user":"me","password":"a \\" b"}', '{"user":"me","password":"***"}'],
  ['"{\\"client_secret\\":\\"abc\\"}"', '"{\\"client_secret\\":\\"***\\"}"'],
  ["{ apiKey: 'abc', n: 1 }", "{ apiKey: '***', n: 1 }"],
  ["db:\n  password: abc\n  port: 1", "db:\n  password: ***\n  port: 1"],
  ['const password = "a b"; const n = "c";', 'const password = "***"; const n = "c";'],
  ["process.env.API_KEY ?? 'abc'", "process.env.API_KEY ?? '***'"],
  ["<Password>abc</Password>", "<Password>***</Password>"],
  ["Set-Cookie: session=abc; Path=/", "Set-Cookie: ***"],
  [`sent Basic ${btoa("me:unknown")}, Basic arithmetic`, "sent Basic ***, Basic arithmetic"],
])("hides the secret in %s by its place", (text, expected) => {
  expect(redact(text)).toBe(expected);
});

test.each(["a", "ab", "abc"])("hides the base64 of %s and a key", (user) => {
  vi.stubEnv("SHOP_KEY", "sesame-12");
  expect(redact(`sent ${btoa(`${user}:sesame-12`)} and ${btoa("harmless")}`)).toBe(`sent *** and ${btoa("harmless")}`);
});

test.each([`it's/a+ "b@Sesame~`, 'a\\b"Sesame', "a'b\"c`Sesame"])(
  "hides %s in URLs, quotes and nested JSON",
  (secret) => {
    vi.stubEnv("SHOP_KEY", secret);
    const spellings = [
      encodeURI(secret),
      encodeURIComponent(secret),
      inspect({ value: secret }),
      JSON.stringify(JSON.stringify(secret)),
      secret.replaceAll("'", "''"),
    ];
    for (const text of spellings) expect(redact(text)).not.toContain("Sesame");
  },
);

test("leaves ordinary text alone", () => {
  vi.stubEnv("PWD", "/srv/shop");
  vi.stubEnv("TOKEN_FILE", "/run/token");
  vi.stubEnv("MAX_TOKENS", "4096");
  vi.stubEnv("USE_AUTH", "true");
  const text = "/srv/shop read /run/token: 4096 rows, true, from http://localhost:8080/a@b?month=2024-01";
  expect(redact(text)).toBe(text);
});

import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import fastifyStatic from "@fastify/static";
import type { FastifyReply, FastifyRequest } from "fastify";
import { MedallionError, packageRoot } from "../../../runtime/api/internal.js";
import type { Routes } from "../context.js";

/** Nothing comes from another host. The editor and the charts write their own styles. */
export const PAGE_POLICY = [
  "default-src 'self'",
  "style-src 'self' 'unsafe-inline'",
  "img-src 'self' data: blob:",
  "font-src 'self' data:",
  "object-src 'none'",
  "base-uri 'self'",
  "form-action 'self'",
  "frame-ancestors 'none'",
  "script-src 'self'",
].join("; ");

const UNBUILT = `<!doctype html><html lang="en"><head><title>Medallion</title></head><body>The page has not been built. Run <code>npm run setup</code>.</body></html>`;

/** Lets the page's own inline scripts run, and no others. */
function scriptHashes(html: string): string {
  const scripts = [...html.matchAll(/<script\b[^>]*>([\s\S]*?)<\/script>/g)].flatMap(([, code]) => code || []);
  return scripts.map((code) => ` 'sha256-${createHash("sha256").update(code).digest("base64")}'`).join("");
}

export const pageRoutes: Routes = async (app) => {
  const root = join(packageRoot(), "dist/web");
  const base = `<base href="${encodeURI(app.prefix.replace(/\/$/, ""))}/">`;
  const options = { schema: { hide: true }, config: { medallionAccess: "public" } } as const;

  async function noSuchRoute({ method, url }: FastifyRequest): Promise<never> {
    throw new MedallionError(
      "NOT_FOUND",
      `There is no ${method} ${url.split("?")[0]}. ${app.prefix}/docs lists the routes.`,
    );
  }

  async function sendPage(request: FastifyRequest<{ Params: { "*"?: string } }>, reply: FastifyReply): Promise<string> {
    const path = request.params["*"] ?? "";
    // A view's URL may end like a file's, as /assets/gold.json does, but only a view is asked for as HTML.
    const isFile = /\.(js|css|map|ico|png|svg|woff2?)$/.test(path) && !request.headers.accept?.includes("text/html");
    if (isFile) return noSuchRoute(request);
    const html = await readFile(join(root, "index.html"), "utf8").catch(() => UNBUILT);
    reply.type("text/html; charset=utf-8").header("content-security-policy", PAGE_POLICY + scriptHashes(html));
    return html.replace(/<base\b[^>]*>/, "").replace(/<head\b[^>]*>/, (head) => head + base);
  }

  app.all("/api/*", { schema: { hide: true }, config: { medallionAccess: "viewer" } }, noSuchRoute);
  app.get("/", options, sendPage);
  app.get("/*", options, sendPage);
  if (!existsSync(root)) return;
  await app.register(async (files) => {
    files.addHook("onRoute", (route) => {
      route.config = { ...route.config, ...options.config };
    });
    // A worker takes its policy from its own script.
    files.addHook("onRequest", async (_, reply) => void reply.header("content-security-policy", PAGE_POLICY));
    await files.register(fastifyStatic, {
      root,
      wildcard: false,
      index: false,
      globIgnore: ["index.html"],
      decorateReply: false,
    });
  });
};

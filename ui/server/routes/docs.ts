import { readFileSync } from "node:fs";
import { join } from "node:path";
import swagger from "@fastify/swagger";
import swaggerUi from "@fastify/swagger-ui";
import { packageRoot } from "../../../runtime/api/internal.js";
import type { Routes } from "../context.js";
import { PAGE_POLICY } from "./page.js";

export const docsRoutes: Routes = async (app, { access }) => {
  const { version } = JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")) as { version: string };
  await app.register(swagger, {
    openapi: {
      openapi: "3.1.0",
      info: { title: "Medallion", version, description: "What is stale and why, runs, schedules and SQL." },
      components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
      security: access.signInRequired ? [{ token: [] }] : [],
    },
  });
  await app.register(async (docs) => {
    docs.addHook("onRoute", (route) => {
      route.config = { ...route.config, medallionAccess: "public" };
    });
    docs.addHook("onRequest", async (_, reply) => void reply.header("content-security-policy", PAGE_POLICY));
    await docs.register(swaggerUi, {
      routePrefix: "/docs",
      indexPrefix: app.prefix,
      theme: { title: "Medallion API" },
    });
  });
};

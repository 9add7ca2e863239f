import { chmodSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, test } from "vitest";
import { ensureDbt } from "../../scripts/setup/dbt.mjs";
import { useServer } from "../support/databases.js";
import { tempFolder } from "../support/lake.js";
import { localServer } from "../support/local-server.js";
import { needs, postgresPrograms, python } from "../support/prerequisites.js";
import { follow, type Setting } from "./manual/follow.js";
import { pages } from "./manual/markdown.js";
import { userEnv } from "./user-env.js";

async function issueTracker(): Promise<Setting> {
  const issues = [1, 2, 3].map((id) => ({ id, title: `Issue ${id}`, updated_at: `2025-03-0${id}T09:00:00Z` }));
  const { url } = await localServer(({ url }, response) => {
    // Once there are changes, a load that asks for everything again is a fault.
    if (issues.length > 3 && !url.searchParams.has("since")) return response.writeHead(400).end();
    const since = Date.parse(url.searchParams.get("since") ?? "2000-01-01");
    const page = Number(url.searchParams.get("page"));
    return issues.filter(({ updated_at }) => Date.parse(updated_at) >= since).slice(2 * page - 2, 2 * page);
  });
  const meanwhile = () => {
    issues[0] = { id: 1, title: "Edited", updated_at: "2025-03-04T09:00:00Z" };
    issues.push({ id: 4, title: "New", updated_at: "2025-03-04T10:00:00Z" });
  };
  return { env: { API_URL: url, API_TOKEN: "made-up-for-the-test" }, meanwhile };
}

async function dbtProject(): Promise<Setting> {
  const command = (await ensureDbt()).map((word) => `'${word}'`).join(" ");
  const bin = tempFolder({ dbt: `#!/bin/sh\nexec ${command} "$@"\n` });
  chmodSync(join(bin, "dbt"), 0o755);
  const files = {
    "shop/dbt_project.yml": "name: shop\nprofile: shop\n",
    "shop/seeds/raw_orders.csv": "id,customer,amount\n1,ada,120\n2,bo,35\n",
    "shop/models/orders.sql": "select * from {{ ref('raw_orders') }}\n",
    "shop/models/revenue.sql": "select customer, sum(amount) as revenue from {{ ref('orders') }} group by 1\n",
    "shop/models/schema.yml": "models: [{ name: orders, columns: [{ name: id, data_tests: [unique] }] }]\n",
  };
  return { files, env: { PATH: `${bin}:${userEnv.PATH}` } };
}

describe.runIf(needs(python, "Python") && needs(postgresPrograms, "a PostgreSQL server"))("the recipe", () => {
  const freshDatabase = useServer("PostgreSQL");

  async function shopDatabase(): Promise<Setting> {
    const { url, run } = await freshDatabase();
    await run("create table sale (id int primary key, amount numeric(10, 2), updated_at timestamptz default now())");
    await run("insert into sale values (1, 120, '2025-03-01'), (2, 35.5, '2025-03-02')");
    return { env: { SHOP_URL: url }, meanwhile: () => run("insert into sale values (3, 14.25)") };
  }

  const settings: Record<string, () => Setting | Promise<Setting>> = {
    "api.md": issueTracker,
    "dashboard.md": async () => ({ env: { REPORTS_URL: (await freshDatabase()).url } }),
    "database.md": shopDatabase,
    "dbt.md": dbtProject,
    "python.md": () => ({ env: { MEDALLION_PYTHON: python } }),
  };

  test.each(pages.filter((page) => page.startsWith("docs/recipes/")))("%s works as written", async (page) => {
    await follow(page, await settings[basename(page)]?.());
  });
});

// A chain of assets, so that steps go through the queue one at a time and nothing hides its delay.
import { type Asset, bronze, defineConfig, t } from "medallion";

const LINKS = 100;
const columns = { id: t.int() };

let last: Asset<"bronze"> = bronze("link_0", { columns, sql: "select 1 as id" });
for (let link = 1; link <= LINKS; link++)
  last = bronze(`link_${link}`, { columns, deps: { earlier: last }, sql: "select id from earlier" });

export default defineConfig({ assets: [last] });

import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { chromium, needs } from "../support/prerequisites.js";
import { button, PATIENCE, serve, UNHURRIED, useBrowser, violations } from "./support.js";

const MONTHS =
  "from (values ('2024-01', 'a', 0.5), ('2024-01', 'b', 0.5), ('2024-04', 'a', 0.9)) t(month, kind, share)";
const BLOCKS = [
  { type: "figure", title: "Last day", sql: "select date '2024-03-05'" },
  {
    type: "line",
    title: "Days",
    x: "day",
    y: "n",
    sql: "select date '2024-01-01' + range::int as day, nullif(range, 2) as n from range(5)",
  },
  {
    type: "bar",
    title: "Months",
    x: "month",
    y: "n",
    sql: `select month, count(*) as n ${MONTHS} group by all order by all`,
  },
  { type: "bar", title: "Cut", x: "kind", y: "n", sql: "select range % 2 as kind, 5 as n from range(36500)" },
  {
    type: "table",
    title: "Lines",
    sql: "select 'line ' || range as name, 0.004 as rate, range = 0 as first, timestamp '2024-03-05 10:30' as seen from range(150)",
  },
];
const FILES = {
  "medallion.config.ts": `import { bronze, t } from "medallion";
    const a = bronze("a", { columns: { id: t.int() }, sql: "select 1 as id" });
    export default { assets: [a], reports: { facts: { title: "Facts", blocks: ${JSON.stringify(BLOCKS)} } } };`,
};

describe.runIf(needs(chromium, "Chromium"))("charts and reports", UNHURRIED, () => {
  const visit = useBrowser();

  it("tell the truth, download, print whole, and fit a phone", async () => {
    const { url } = await serve(FILES);
    const page = await visit(`${url}/reports/facts`);
    const block = (title) => page.locator(".block", { has: page.getByRole("heading", { name: title, exact: true }) });
    await block("Last day").getByText("Mar 5, 2024").waitFor();
    expect(await block("Lines").locator("tbody tr").first().locator("td").allTextContents()).toEqual([
      "line 0",
      "0.004",
      "Yes",
      "Mar 5, 2024, 10:30",
    ]);
    const line = await block("Days").locator("[aria-label=line] path").getAttribute("d");
    expect(line.match(/M/g)).toHaveLength(2);
    expect(await block("Months").locator("[aria-label='x-axis tick label'] text").allTextContents()).toEqual([
      "2024-01",
      "2024-02",
      "2024-03",
      "2024-04",
    ]);
    await block("Cut").getByText("More than 10,000 rows").waitFor();
    expect(await violations(page)).toEqual([]);

    const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download Cut as CSV").click()]);
    expect(download.suggestedFilename()).toBe("Cut.csv");
    expect(
      readFileSync(await download.path(), "utf8")
        .trim()
        .split("\n"),
    ).toHaveLength(36_501);

    const pdf = (await page.pdf()).toString("latin1");

    expect(pdf.match(/\/Type \/Page\b/g).length).toBeGreaterThan(4);
    await page.emulateMedia({ media: "print" });
    expect(await page.getByRole("navigation").isVisible()).toBe(false);
    await page.emulateMedia({ media: "screen" });

    await page.setViewportSize({ width: 390, height: 800 });
    const controls = page.locator("nav a, .page-head button, .block-actions > *");
    const rightmost = () =>
      controls.evaluateAll((all) => Math.max(...all.map((each) => each.getBoundingClientRect().right)));
    await expect.poll(rightmost, PATIENCE).toBeLessThanOrEqual(390);

    await page.goto(`${url}/sql?view=chart&q=${encodeURIComponent(`select * ${MONTHS}`)}`);
    const bars = page.locator("[aria-label=bar] > *");
    await expect.poll(() => bars.count(), PATIENCE).toBe(3);
    const bottoms = await bars.evaluateAll((all) => all.map((bar) => Math.round(bar.getBoundingClientRect().bottom)));
    expect(new Set(bottoms).size).toBe(1);
  });
});

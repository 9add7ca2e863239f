// Long and wide files take their own ways, and have to give what a small file gives.
import { t } from "medallion";
import { expect, it } from "vitest";
import { errorOf, load } from "./support.js";

const quarantining = { onInvalid: "quarantine" };
const heldIn = async (lake) =>
  (await lake.query("select _raw from quarantine.bronze_loaded")).map(({ _raw }) => JSON.parse(_raw));

const columns = { id: t.int(), name: t.string().nullable(), amount: t.decimal(8, 2) };
const FILLER = `0,"é, ""${"x".repeat(200)}""",1.50`;

it.each([
  ["\n", "5,plain,5", "plain"],
  ["\r\n", '5,"loose"quote,5', '"loose"quote'],
])("numbers the lines of a long file with bad rows (%#)", async (end, late, lateName) => {
  const filler = Array(3000).fill(FILLER);
  const odd = ['1,"two\nlines",1', "", ",,", "id,name,amount", '2,5" pipe,2', "3,,3", "8,bad,oops", "9,long,9,9"];
  const lines = [
    "\uFEFFTitle",
    "id,name,amount",
    ...filler,
    ...odd,
    ...filler,
    late,
    "7,short",
    "6,last,6",
    "Total,,1",
  ];
  const data = lines.join(end);
  const { lake, rows, error } = await load({ data }, columns, { footer: 1 }, quarantining);
  expect(error).toBeUndefined();
  expect(rows.filter(([id, name]) => id === 0 && name === `é, "${"x".repeat(200)}"`)).toHaveLength(6000);
  expect(rows.slice(6000)).toEqual([
    [1, "two\nlines", "1.00"],
    [2, '5" pipe', "2.00"],
    [3, null, "3.00"],
    [5, lateName, "5.00"],
    [6, "last", "6.00"],
  ]);
  const places = (await heldIn(lake)).map(({ id, _origin }) => `${id} ${_origin.replace(/.*, /, "")}`);
  expect(places.sort()).toEqual(["7 line 6013", "8 line 3010", "9 line 3011"]);
});

it("finds totals and a backslash escape at the end of a long file", async () => {
  const start = `id,name,amount\n${`${FILLER}\n`.repeat(2000)}`;
  expect(await errorOf({ data: `${start}Total,,1\n\n` }, columns)).toContain(
    "line 2002: the last row looks like totals",
  );
  expect(await errorOf({ data: `${start}1,"a \\"b\\"",1\n` }, columns)).toMatch(/line 2002. Set escape/);
});

it("parses each of many columns that are alike", async () => {
  const names = Array.from({ length: 40 }, (_, index) => `c${index}`);
  const wide = Object.fromEntries(names.map((name, index) => [name, index % 2 ? t.date() : t.int().nullable()]));
  const values = names.map((_, index) => (index % 2 ? `2024-01-${10 + (index >> 1)}` : index || null));
  const good = `${names}\n${values.with(2, " 2 ")}\n`;
  expect((await load({ data: good }, wide)).rows).toEqual([values]);
  const data = `${good}${values.with(38, "1.5")}\n`;
  expect(await errorOf({ data }, wide)).toMatch(/line 3: column "c38" .* '1.5' does not fit/);
});

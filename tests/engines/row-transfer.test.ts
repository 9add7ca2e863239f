import fc from "fast-check";
import { bronze, silver, t } from "medallion";
import { expect, test } from "vitest";
import { openLake } from "../support/lake.js";
import { build } from "../support/projects.js";

const orNull = (values) => fc.option(values, { freq: 8 });

/** Around each length at which a string is kept, copied or fetched in another way. */
const texts = fc.oneof(
  fc.string({ unit: "grapheme-ascii", maxLength: 14 }),
  fc.string({ unit: "binary", maxLength: 14 }),
  fc.string({ unit: "grapheme-ascii", minLength: 120, maxLength: 135 }),
  fc.constantFrom(
    "",
    "\uFEFFmarked",
    "\uFEFFmarked, and too long to be inline",
    'a "b" \\ \n\0',
    "the same, many times",
  ),
  fc.tuple(fc.constantFrom("x", "é"), fc.integer({ min: 8180, max: 8200 })).map(([unit, count]) => unit.repeat(count)),
);

const shortDecimals = fc
  .tuple(fc.oneof(fc.integer(), fc.maxSafeInteger()), fc.integer({ min: 1, max: 7 }))
  .map(([digits, decimals]) => Number(`${digits}e-${decimals}`));

const rows = fc
  .sample(
    fc.record({
      text: orNull(texts),
      whole: orNull(fc.oneof(fc.integer(), fc.constantFrom(0, 9, 10, -10, 1e9, 2 ** 31 - 1, -(2 ** 31)))),
      large: orNull(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })),
      // Parquet's dictionary keeps one entry for 0 and -0.
      real: orNull(
        fc
          .oneof(
            fc.double(),
            fc.integer(),
            shortDecimals,
            fc.constantFrom(2 ** 31, 1e21, 5e-324, -1e-6, 2 ** 31 - 1e-6),
          )
          .filter((each) => !Object.is(each, -0)),
      ),
      flag: orNull(fc.boolean()),
      day: orNull(
        fc
          .date({ min: new Date("0001-01-01"), max: new Date("9999-12-31"), noInvalidDate: true })
          .map((date) => date.toISOString().slice(0, 10)),
      ),
    }),
    // More than two of DuckDB's chunks.
    { seed: 8, numRuns: 5000 },
  )
  .map((row, id) => ({ id, ...row }));

test("plain values reach a table, and the next body, exactly as they were given", async () => {
  const columns = {
    id: t.int(),
    text: t.string().nullable(),
    whole: t.int().nullable(),
    large: t.bigint().nullable(),
    real: t.double().nullable(),
    flag: t.boolean().nullable(),
    day: t.date().nullable(),
  };
  const given = bronze("given", { columns, run: () => rows });
  const copied = silver("copied", { deps: { given }, columns, run: ({ deps }) => deps.given.rows() });
  const lake = await openLake([copied]);
  await build(lake);
  const read = await lake.read(copied);
  expect(read).toHaveLength(rows.length);
  for (const row of read) expect(row).toEqual(rows[row.id]);
  const backwards = await lake.query("from bronze.given where id % 3 = 0 order by id desc");
  expect(backwards.map(({ text }) => text)).toEqual(rows.flatMap(({ id, text }) => (id % 3 ? [] : [text])).reverse());
});

import { t } from "medallion";

/** Names with spaces and punctuation, over the small numbers and JSON. */
export const ODD_COLUMNS = {
  id: t.int(),
  "Order ID": t.smallint(),
  'say "hi", (twice)': t.tinyint().nullable(),
  "price.net [€]": t.float().nullable(),
  "it's `x`={y};": t.json().nullable(),
  "région, a=b/c%": t.string(),
  "名前 ": t.struct({ "a, b.c": t.float(), "d e": t.array(t.json()) }).nullable(),
};

const row = (...values) => Object.fromEntries(Object.keys(ODD_COLUMNS).map((name, at) => [name, values[at]]));

export const ODD_ROWS = [
  row(1, -32768, -128, Math.fround(0.1), { a: [1, "nan,]", null], big: 2n ** 64n }, "north", {
    "a, b.c": 1.5,
    "d e": [null, { x: 1 }],
  }),
  row(2, 32767, 127, Math.fround(-3.4e38), "text", "a b", null),
  row(3, 0, null, null, null, "north", null),
];

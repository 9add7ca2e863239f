import { t } from "medallion";

export const EVERY_TYPE = {
  id: t.int(),
  text: t.string().nullable(),
  flag: t.boolean().nullable(),
  small: t.int().nullable(),
  big: t.bigint().nullable(),
  real: t.double().nullable(),
  money: t.decimal(38, 6).nullable(),
  cents: t.decimal(4, 2).nullable(),
  date: t.date().nullable(),
  instant: t.timestamp().nullable(),
  wall: t.timestampNtz().nullable(),
  bytes: t.binary().nullable(),
  list: t.array(t.double().nullable()).nullable(),
  point: t
    .struct({ x: t.decimal(5, 1), tags: t.array(t.string()).nullable(), seen: t.timestamp().nullable() })
    .nullable(),
  lookup: t.map(t.string(), t.bigint().nullable()).nullable(),
};

const blank = Object.fromEntries(Object.keys(EVERY_TYPE).map((name) => [name, null]));

/** The limits of each type, and the values that readers and writers most often get wrong. */
export const EVERY_VALUE = [
  {
    text: "",
    flag: false,
    small: -(2 ** 31),
    big: -(2n ** 63n),
    real: -0,
    money: "-99999999999999999999999999999999.999999",
    cents: "-0.01",
    date: "0001-01-01",
    instant: "0001-01-01T00:00:00.000000Z",
    wall: "1969-12-31T23:59:59.999999",
    bytes: Uint8Array.of(),
    list: [],
    point: { x: "0.0", tags: null, seen: null },
    lookup: new Map(),
  },
  {
    text: 'O\'Neil "é" \\ \n \0 😀',
    flag: true,
    small: 2 ** 31 - 1,
    big: 2n ** 63n - 1n,
    real: Number.MAX_VALUE,
    money: "99999999999999999999999999999999.999999",
    cents: "99.99",
    date: "9999-12-31",
    instant: "9999-12-31T23:59:59.999999Z",
    wall: "9999-12-31T23:59:59.999999",
    bytes: Uint8Array.of(0, 39, 92, 255),
    list: [0.1, null, Number.NaN, Number.NEGATIVE_INFINITY],
    point: { x: "-1234.5", tags: ["a,b", "NULL"], seen: "2024-01-31T05:00:00.000700Z" },
    lookup: new Map([
      ["__proto__", 2n ** 53n + 1n],
      ["", null],
    ]),
  },
  {
    text: `${"é".repeat(400)}z`,
    real: Number.NaN,
    money: "12345678901234567890123456789012.000001",
    instant: "2024-01-31T05:00:00.000700Z",
    wall: "2024-01-31T05:00:00.000700",
  },
  { text: "NULL", real: 5e-324, money: "0.000001", big: 2n ** 53n + 1n, date: "1582-10-10" },
  { real: Number.POSITIVE_INFINITY, instant: "1969-12-31T23:59:59.999001Z" },
  {},
].map((values, id) => ({ ...blank, ...values, id }));

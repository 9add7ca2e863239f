import { Random } from "../random.js";

const HEADER =
  "Row ID,Order ID,Order Date,Ship Date,Ship Mode,Customer ID,Customer Name,Segment,Country,City,State,Postal Code,Region," +
  "Product ID,Category,Sub-Category,Product Name,Sales";

const FIRST_ROWS = 1500;
export const ROWS_PER_ADVANCE = 10;
const DAY = 86_400_000;

/** As in the real file, postal codes have lost their leading zero, and one city has none. */
const PLACES = [
  ["Seattle", "Washington", "98103", "West"],
  ["Los Angeles", "California", "90036", "West"],
  ["Houston", "Texas", "77041", "Central"],
  ["Chicago", "Illinois", "60610", "Central"],
  ["Atlanta", "Georgia", "30318", "South"],
  ["Miami", "Florida", "33142", "South"],
  ["New York City", "New York", "10024", "East"],
  ["Newark", "New Jersey", "7102", "East"],
  ["Burlington", "Vermont", "", "East"],
] as const;

const PRODUCTS = [
  ["Furniture", "Chairs", "Swivel Chair, Mesh Back", 180],
  ["Furniture", "Tables", 'Folding Table, 72" x 30"', 240],
  ["Furniture", "Bookcases", "Five-Shelf Bookcase", 130],
  ["Office Supplies", "Paper", "Copy Paper, 500\u00A0Sheets", 7],
  ["Office Supplies", "Binders", "Ring Binder “Heavy Duty”", 12],
  ["Office Supplies", "Storage", "Archive Box", 25],
  ["Technology", "Phones", "Desk Phone", 95],
  ["Technology", "Accessories", "Wireless Keyboard", 45],
] as const;

const SHIPPING = [
  ["Same Day", 0],
  ["First Class", 2],
  ["Second Class", 3],
  ["Standard Class", 5],
] as const;
const SEGMENTS = ["Consumer", "Consumer", "Corporate", "Home Office"] as const;

const dayFirst = (time: number): string => new Date(time).toISOString().slice(0, 10).split("-").reverse().join("/");

const field = (value: string | number): string =>
  /[",]/.test(String(value)) ? `"${String(value).replaceAll('"', '""')}"` : String(value);

/** The data set's file. It has orders on every third day of the year up to `lastDay`, and each advance adds lines on that day. */
export function sampleFile(advances: number, lastDay = "2024-12-30"): string {
  const firstDay = Date.parse(lastDay) - 3 * 121 * DAY;
  const random = new Random("superstore");
  const total = FIRST_ROWS + advances * ROWS_PER_ADVANCE;
  const rows: (string | number)[][] = [];
  for (let order = 100_001; rows.length < total; order++) {
    const ordered = firstDay + 3 * DAY * Math.floor(Math.min(1, rows.length / FIRST_ROWS) * 121);
    const customer = random.whole(1, 120);
    const [mode, days] = random.pick(SHIPPING);
    const shipment = [
      `US-${new Date(ordered).getUTCFullYear()}-${order}`,
      dayFirst(ordered),
      dayFirst(ordered + days * DAY),
      mode,
    ];
    const buyer = [
      `CU-${10_000 + customer}`,
      `Customer ${customer}`,
      SEGMENTS[customer % 4] as string,
      "United States",
    ];
    const place = random.pick(PLACES);
    for (let lines = random.whole(1, 4); lines > 0; lines--) {
      const [category, kind, name, price] = random.pick(PRODUCTS);
      const code = `${category.slice(0, 3)}-${kind.slice(0, 2)}-${random.fill("1000#")}`.toUpperCase();
      const sales = Number((price * random.whole(1, 5) * random.pick([0.999, 0.7992, 0.6993])).toFixed(4));
      rows.push([rows.length + 1, ...shipment, ...buyer, ...place, code, category, kind, name, sales]);
    }
  }
  return `${[HEADER, ...rows.slice(0, total).map((row) => row.map(field).join(","))].join("\n")}\n`;
}

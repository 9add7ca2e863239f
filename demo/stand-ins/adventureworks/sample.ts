// A made-up bicycle maker's sales. As in any old database, some rows lack a territory, a survey or a shipping date.
import { Random } from "../random.js";
import { type SalesTable, salesShapes, type Table } from "./tables.js";

type Value = string | number | null;

const DAY = 86_400_000;
const FIRST_DAY = Date.UTC(2023, 0, 1);
const DAYS = 730;
const ORDERS = 2400;
const ORDERS_PER_ADVANCE = 5;
const [STORES, CUSTOMERS, PEOPLE, PRODUCTS] = [60, 900, 9, 40];
const [FIRST_STORE, FIRST_PERSON, FIRST_ORDER, FIRST_PRODUCT] = [300, 270, 50_001, 700];

const TERRITORIES = [
  ["Pacific", "US", "North America", "USD", "US Dollar", 1],
  ["Ontario", "CA", "North America", "CAD", "Canadian Dollar", 1.35],
  ["Bavaria", "DE", "Europe", "EUR", "Euro", 0.92],
  ["Scotland", "GB", "Europe", "GBP", "Pound Sterling", 0.79],
  ["São Paulo", "BR", "South America", "BRL", "Brazilian Real", 5.1],
  ["Queensland", "AU", "Oceania", "AUD", "Australian Dollar", 1.5],
] as const;
const REASONS = ["Cheaper", "Recommended", "Saw it at a race", "Newsletter", "Replacement"];
const OFFERS = [
  ["List price", 0],
  ["Ten or more", 0.03],
  ["End of season", 0.15],
] as const;
const STORE_WORDS = [
  ["Hilltop", "Riverside", "O'Wheel", "Café", "Northwind", "Two-Tyre", "Größer", "Old Mill", "Harbour", "Summit"],
  ["Cycles", "Bike Shed", "Spokes & Gears", "Outfitters ", "Vélos", "Pedal Co."],
] as const;

const time = (instant: number): string => new Date(instant).toISOString().replace("T", " ").slice(0, 23);
const day = (index: number): number => FIRST_DAY + index * DAY;
const money = (cents: number): string => (cents / 100).toFixed(4);
const count = (length: number): number[] => Array.from({ length }, (_, index) => index);
const territoryOf = (customer: number): number | null => (customer % 97 === 0 ? null : 1 + ((customer % 7) % 6));

/** Gathers rows, adding the rowguid and ModifiedDate that end them. */
class Rows {
  readonly random: Random;
  readonly #byTable = new Map<string, Value[][]>();

  constructor(seed: string) {
    this.random = new Random(seed);
  }

  add(table: SalesTable, values: readonly Value[], modified = FIRST_DAY): void {
    const hasGuid = salesShapes.find(({ name }) => name === table)?.columns.at(-2)?.name === "rowguid";
    const guid = hasGuid ? [this.random.fill("xxxxxxxx-xxxx-4xxx-axxx-xxxxxxxxxxxx")] : [];
    const rows = this.#byTable.get(table) ?? [];
    rows.push([...values, ...guid, time(modified)]);
    this.#byTable.set(table, rows);
  }

  tables(): Table[] {
    return salesShapes.map((shape) => ({
      ...shape,
      rows: (this.#byTable.get(shape.name) ?? []).map((row) => row.map((value) => value?.toString() ?? null)),
    }));
  }
}

function addPlaces(rows: Rows): void {
  const { random } = rows;
  const amount = (): string => money(random.whole(1e7, 9e8));
  for (const [index, [name, country, group, currency, currencyName, rate]] of TERRITORIES.entries()) {
    rows.add("SalesTerritory", [index + 1, name, country, group, amount(), amount(), 0, 0]);
    rows.add("Currency", [currency, currencyName]);
    rows.add("CountryRegionCurrency", [country, currency]);
    rows.add("SalesTaxRate", [index + 1, 10 + index, 1, 5 + index * 2.25, `${name} sales tax`]);
    for (const week of count(DAYS / 7)) {
      const quote = (): string => (index === 0 ? 1 : rate * (0.97 + 0.06 * random.fraction())).toFixed(4);
      const id = week * TERRITORIES.length + index + 1;
      rows.add("CurrencyRate", [id, time(day(week * 7)), "USD", currency, quote(), quote()], day(week * 7));
    }
  }
  for (const index of count(PEOPLE)) {
    const [id, territory] = [FIRST_PERSON + index, index < TERRITORIES.length ? index + 1 : null];
    rows.add("SalesPerson", [
      id,
      territory,
      territory && 250_000,
      random.whole(0, 60) * 100,
      0.015,
      amount(),
      amount(),
    ]);
    if (territory)
      rows.add("SalesTerritoryHistory", [id, territory, time(FIRST_DAY), index % 3 ? null : time(day(400))]);
    for (const quarter of count(8)) {
      rows.add("SalesPersonQuotaHistory", [id, time(Date.UTC(2023, quarter * 3)), random.whole(20, 90) * 1000]);
    }
  }
}

function addOffers(rows: Rows): void {
  for (const [index, name] of REASONS.entries())
    rows.add("SalesReason", [index + 1, name, index < 2 ? "Other" : "Marketing"]);
  for (const [index, [name, discount]] of OFFERS.entries()) {
    const period = [time(FIRST_DAY), time(day(DAYS))];
    rows.add("SpecialOffer", [
      index + 1,
      name,
      discount,
      name,
      index ? "Reseller" : "All",
      ...period,
      index === 1 ? 10 : 0,
      null,
    ]);
    for (const product of count(PRODUCTS)) rows.add("SpecialOfferProduct", [index + 1, FIRST_PRODUCT + product]);
  }
  for (const index of count(4)) {
    const created = day(DAYS - 3) + 61_447_603 + index;
    rows.add(
      "ShoppingCartItem",
      [index + 1, `00${710 + index}`, index + 1, FIRST_PRODUCT + index, time(created)],
      created,
    );
  }
}

function addCustomers(rows: Rows): void {
  const { random } = rows;
  for (const index of count(STORES)) {
    const name = `${STORE_WORDS[0][index % 10]} ${STORE_WORDS[1][Math.floor(index / 10)]}`;
    const answers = `<AnnualSales>${random.whole(3, 30) * 100_000}</AnnualSales><Specialty>${random.pick(["Road", "Mountain", "Touring"])}</Specialty>`;
    const survey = random.chance(0.1) ? null : `<StoreSurvey>${answers}</StoreSurvey>`;
    rows.add("Store", [FIRST_STORE + index, name, FIRST_PERSON + (index % PEOPLE), survey]);
  }
  for (const id of count(CUSTOMERS).map((index) => index + 1)) {
    const [person, store] = id > STORES ? [1000 + id, null] : [null, FIRST_STORE + id - 1];
    const joined = day(random.whole(0, 60)) + random.whole(0, DAY);
    rows.add("Customer", [id, person, store, territoryOf(id), `AW${String(id).padStart(8, "0")}`], joined);
    const card = [random.pick(["Bluebird", "Meridian", "Oakleaf"]), random.fill("0000##########")];
    rows.add("CreditCard", [id, ...card, random.whole(1, 12), random.whole(2023, 2029)], joined);
    if (person) rows.add("PersonCreditCard", [person, id], joined);
  }
}

/** An order is the same whenever it is made again, but for its shipping. */
function addOrder(
  rows: Rows,
  index: number,
  placed: number,
  shipped: number | null,
  { headerOnly = false } = {},
): void {
  const random = new Random(`order ${index}`);
  const id = FIRST_ORDER + index;
  const online = random.chance(0.8);
  const customer = online ? random.whole(STORES + 1, CUSTOMERS) : random.whole(1, STORES);
  let subTotal = 0;
  for (const line of count(online ? random.whole(1, 3) : random.whole(2, 7))) {
    const [product, quantity] = [random.whole(0, PRODUCTS - 1), online ? 1 : random.whole(1, 14)];
    const offer = quantity >= 10 ? 1 : random.chance(0.05) ? 2 : 0;
    const [price, discount] = [499 + product * product * 150, OFFERS[offer]?.[1] ?? 0];
    const total = price * quantity * (1 - discount);
    subTotal += Math.round(total);
    const tracking = online ? null : random.fill("xxxx-xxxx-xx").toUpperCase();
    const item = [quantity, FIRST_PRODUCT + product, offer + 1, money(price), discount, money(total)];
    if (!headerOnly) rows.add("SalesOrderDetail", [id, index * 10 + line + 1, tracking, ...item], placed);
  }
  const reason = random.whole(1, REASONS.length);
  if (online && !headerOnly) rows.add("SalesOrderHeaderSalesReason", [id, reason], placed);
  const [tax, freight] = [Math.round(subTotal * 0.08), Math.round(subTotal * 0.025)];
  const dates = [time(placed), time(placed + 12 * DAY), shipped && time(shipped)];
  const numbers = [
    `SO${id}`,
    online ? null : random.fill("PO#########"),
    `10-4030-${String(customer).padStart(6, "0")}`,
  ];
  const parties = [customer, online ? null : FIRST_PERSON + (customer % PEOPLE), territoryOf(customer)];
  const delivery = [5000 + customer, 5000 + customer, online ? 1 : 5];
  const payment = [customer, random.fill("######Vi#####"), null];
  const amounts = [subTotal, tax, freight, subTotal + tax + freight].map(money);
  const comment = random.chance(0.02) ? 'Ring twice; ask for "the workshop".\nNo deliveries on Monday.' : null;
  const state = [shipped ? 2 : 1, ...dates, shipped ? 5 : 1, Number(online)];
  rows.add(
    "SalesOrderHeader",
    [id, ...state, ...numbers, ...parties, ...delivery, ...payment, ...amounts, comment],
    shipped ?? placed,
  );
}

/** Trade grows, so later days have more orders. */
const placedOn = (index: number): number => day(Math.floor(DAYS * (index / ORDERS) ** 0.8));

const UNSHIPPED = 40;

export function sampleSales(): Table[] {
  const rows = new Rows("adventureworks");
  addPlaces(rows);
  addOffers(rows);
  addCustomers(rows);
  for (const index of count(ORDERS)) {
    addOrder(rows, index, placedOn(index), index < ORDERS - UNSHIPPED ? placedOn(index) + 7 * DAY : null);
  }
  return rows.tables();
}

/**
 * The rows that one advance adds or replaces: new orders, and an old one shipped. They are dated today, since an
 * incremental load would pass over anything older.
 */
export function sampleChanges(advance: number): { tables: Table[]; news: string } {
  const rows = new Rows(`advance ${advance}`);
  const today = Math.floor(Date.now() / DAY) * DAY;
  for (const index of count(ORDERS_PER_ADVANCE))
    addOrder(rows, ORDERS + advance * ORDERS_PER_ADVANCE + index, today, null);
  const shipped = ORDERS - UNSHIPPED + (advance % UNSHIPPED);
  addOrder(rows, shipped, placedOn(shipped), today, { headerOnly: true });
  return {
    tables: rows.tables(),
    news: `${ORDERS_PER_ADVANCE} orders were placed, and order ${FIRST_ORDER + shipped} was shipped.`,
  };
}

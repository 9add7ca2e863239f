// What any snippet of the manual may use without declaring it.
import { bronze, defineConfig, files, http, monthly, silver, t } from "medallion";

export const columns = { id: t.int() };
export const from = files("data.csv");
const source = (name: string) => bronze(name, { columns, from });

export const events = source("events");
export const greenTrips = source("green_trips");
export const items = source("items");
export const orders = source("orders");
export const prices = source("prices");
export const rawEvents = source("raw_events");
export const rawOrders = source("raw_orders");
export const revenue = source("revenue");
export const sales = silver("sales", { deps: { orders }, columns, sql: "from orders" });
export const trips = source("trips");
export const users = source("users");

const trip = bronze("trip", {
  columns: {
    lpep_pickup_datetime: t.timestampNtz(),
    lpep_dropoff_datetime: t.timestampNtz(),
    total_amount: t.decimal(10, 2),
  },
  from,
});
export const taxiTrips = bronze("taxi_trips", {
  deps: { green: trip, yellow: trip },
  partitions: monthly({ column: "month", start: "2023-01" }),
  columns: { taxi_type: t.string(), total_amount: t.decimal(10, 2) },
  sql: "",
});

export const assets = [orders];
export const config = defineConfig({ assets });

export const baseUrl = "https://api.example.com";
export const tokenUrl = "https://api.example.com/token";
export const api = http({ baseUrl });
export type Issue = { id: bigint; updated_at: string };
export declare const context: import("medallion").RunContext;
export declare const vault: { token(name: string): Promise<string> };
export declare function fetchPage(page: number): Promise<{ id: number }[]>;
export declare function page(message: string): Promise<void>;

export type { Asset, RowOf } from "./define/asset.js";
export type { Dependency, ObserveContext, RunContext } from "./define/body.js";
export { type Column, t } from "./define/columns.js";
export { type Config, defineConfig } from "./define/config.js";
export { bronze, gold, silver } from "./define/declare.js";
export { daily, fromTable, hourly, monthly, type Partition, trailing, values } from "./define/partitions.js";
export { type ErrorCode, MedallionError } from "./errors.js";
export { type HttpClient, http } from "./sources/http.js";

export type { ServerOptions } from "./options.js";
export { medallion } from "./plugin.js";

// The library comes from the build that is measured, which may be another one than this.
const { workload, size, lake, input } = JSON.parse(process.env.BENCH_TASK ?? "");
/** @type {typeof import("medallion")} */
const { bronze, defineConfig, files, t } = await import(process.env.BENCH_LIBRARY ?? "");

const orders = {
  id: t.bigint(),
  customer_id: t.int(),
  name: t.string(),
  city: t.string(),
  total: t.decimal(12, 2),
  weight: t.double(),
  paid: t.boolean(),
  due: t.date(),
};
const types = [t.int(), t.decimal(12, 2), t.date(), t.string()];
const wide = () => Object.fromEntries(Array.from({ length: size }, (_, at) => [`c${at}`, types[at % 4] ?? t.string()]));

const loaded = bronze("loaded", {
  from: files(input),
  columns: workload === "wide" ? wide() : orders,
  ...(workload === "badRow" && { onInvalid: "quarantine" }),
});

export default defineConfig({ lake, assets: [loaded], observeTimeout: "10m" });

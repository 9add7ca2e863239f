import { checkpoint, type Partition, type RunContext } from "medallion";
import { type Choice, monthKey, nameOf, type Path, type Price, type Site, squeeze } from "./protocol.js";

type Context = RunContext<unknown, { fipe_brands: readonly string[] }, Partition>;

/** The last model that is done. */
type Cursor = { reference_month: string; brand: Choice; model: Choice };

/** So many vehicles in a row are not missing: the site is broken. */
const MOST_MISSES = 100;

/** The walk goes by code, so that a cursor keeps its place though its model has left the list. */
const byCode = (a: Choice, b: Choice): number => Number(a.code) - Number(b.code);

function wanted(brands: readonly Choice[], { params, partition, log }: Context): Choice[] {
  const isNamed = (brand: Choice, name: string) => squeeze(brand.name).toLowerCase() === squeeze(name).toLowerCase();
  const names = params.fipe_brands;
  for (const name of names.filter((name) => !brands.some((brand) => isNamed(brand, name))))
    log.warn(`The site has no brand "${name}" in ${partition.key}. It has ${nameOf(brands)}.`);
  return brands.filter((brand) => names.length === 0 || names.some((name) => isNamed(brand, name))).sort(byCode);
}

/** One month's prices, with a checkpoint after each model. */
export async function* walk(site: Site, context: Context) {
  const { partition, log, landing, progress } = context;
  const month = (await site.choices([]))?.find((offered) => monthKey(offered) === partition.key);
  if (!month) throw new Error(`The site no longer offers ${partition.key}.`);
  const offered = await site.choices([month]);
  if (!offered?.length) throw new Error(`The site lists no brand for ${partition.key}. Try again later.`);

  let misses = 0;
  async function passOver(path: Path): Promise<void> {
    if (++misses === MOST_MISSES) throw new Error(`The site found nothing ${misses} times in a row. Try again later.`);
    log.warn(`The site does not have ${nameOf(path)}. Passing over it.`);
    await landing.save(`not-found/${path.map(({ code }) => code).join("_")}.json`, JSON.stringify(path));
  }
  async function choicesAfter(...path: Path): Promise<Choice[]> {
    const choices = (await site.choices(path)) ?? [];
    if (choices.length === 0) await passOver(path);
    return choices;
  }

  // All the models first: that is one request for each brand, and tells how long the rest will take.
  const brands = wanted(offered, context);
  const models: { brand: Choice; model: Choice }[] = [];
  for (const brand of brands) {
    for (const model of (await choicesAfter(month, brand)).toSorted(byCode)) models.push({ brand, model });
  }

  const last = context.resume as Cursor | undefined;
  let found = last !== undefined;
  for (const [done, { brand, model }] of models.entries()) {
    if (last && (byCode(brand, last.brand) || byCode(model, last.model)) <= 0) continue;
    const label = `${brand.name} (brand ${brands.indexOf(brand) + 1} of ${brands.length}): ${squeeze(model.name)}`;
    progress({ done, total: models.length, label });
    const prices: Price[] = [];
    for (const year of await choicesAfter(month, brand, model)) {
      const price = await site.price([month, brand, model, year]);
      if (!price) await passOver([month, brand, model, year]);
      else {
        prices.push(price);
        misses = 0;
      }
    }
    // No checkpoint without a price, so that a stretch in which the site was broken is asked for again.
    if (prices.length === 0) continue;
    found = true;
    yield prices;
    yield checkpoint({ reference_month: partition.key, brand, model } satisfies Cursor);
  }
  if (misses > 0 && !found) throw new Error("The site found none of the vehicles that it lists. Try again later.");
  progress({ done: models.length, total: models.length });
}

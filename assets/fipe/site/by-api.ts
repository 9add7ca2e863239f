import { http, type ObserveContext } from "medallion";
import { choicesIn, endpointAt, fieldsFor, isPriceOf, nameOf, type Path, priceIn, type Site } from "./protocol.js";
import { manners } from "./settings.js";

/** Asks the page's own endpoints, with no browser. */
export function byApi(context: ObserveContext<unknown>, retries?: number): Site {
  // A month is 35,000 replies, and bronze holds all that they say.
  const api = http({ ...manners(), ...(retries !== undefined && { retries }), keep: false });
  const ask = (path: Path) => api.json(context, endpointAt(path.length), { form: fieldsFor(path) });
  return {
    choices: async (path) => choicesIn(await ask(path), path),

    async price(vehicle) {
      for (let tries = 1; ; tries++) {
        const price = priceIn(await ask(vehicle), vehicle);
        if (!price || isPriceOf(vehicle, price)) return price;
        if (tries === 5) throw new Error(`Asked for ${nameOf(vehicle)}, the site gives ${JSON.stringify(price)}.`);
      }
    },
  };
}

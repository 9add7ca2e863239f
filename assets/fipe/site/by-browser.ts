import { type BrowserPage, browser, MedallionError, type RunContext } from "medallion";
import {
  type Choice,
  choicesIn,
  endpointAt,
  fieldsFor,
  isPriceOf,
  nameOf,
  type Path,
  type Price,
  priceIn,
  type Site,
  squeeze,
  type Vehicle,
} from "./protocol.js";
import { CAR_TAB, CHOSEN, CLEAR, DROPDOWNS, type Dropdown, RESULT_CELLS, RESULT_LABELS, SEARCH } from "./selectors.js";
import { address, manners } from "./settings.js";

const valuesNow = (page: BrowserPage, selector: string) =>
  page.read(selector, { attribute: "value", until: () => true });

function priceInTable(cells: readonly string[]): Price {
  const entries = Object.entries(RESULT_LABELS).map(([column, label]) => {
    const at = cells.findIndex((cell, index) => index % 2 === 0 && squeeze(cell).replace(/:$/, "") === label);
    if (at >= 0 && at + 1 < cells.length) return [column, cells[at + 1]];
    throw new MedallionError("PAGE_CHANGED", `${RESULT_CELLS} has no "${label}". Mend the scraper's selectors.`);
  });
  return Object.fromEntries(entries);
}

/** The search form. Any call may find the page blank or half filled in, so each starts from what is there. */
class Form {
  /** What the site last sent for each dropdown. */
  #offered: (Choice[] | undefined)[] = [];
  /** False once a dropdown has failed to fill. Picking the same option again would ask for nothing. */
  #sound = false;

  async choices(page: BrowserPage, path: Path): Promise<Choice[] | undefined> {
    await this.#fillIn(page, path);
    return this.#offered[path.length];
  }

  async price(page: BrowserPage, vehicle: Vehicle): Promise<Price | undefined> {
    await this.#fillIn(page, vehicle);
    const request = { path: endpointAt(vehicle.length), fields: fieldsFor(vehicle) };
    const sent = priceIn(await page.reply(request, () => page.click(SEARCH)), vehicle);
    if (!sent) return undefined;
    if (!isPriceOf(vehicle, sent)) page.retry(`the site sent ${sent.model}, ${sent.manufacturing_year}`);
    // Until the page has drawn this reply, the table shows the vehicle before. The code tells namesakes apart.
    const isDrawn = (shown: Price) => isPriceOf(vehicle, shown) && squeeze(shown.fipe_code) === squeeze(sent.fipe_code);
    const until = (cells: string[]) => cells.length > 0 && isDrawn(priceInTable(cells));
    return priceInTable(await page.read(RESULT_CELLS, { until }));
  }

  async #enter(page: BrowserPage): Promise<void> {
    this.#sound = false;
    const brands = await page.reply({ path: endpointAt(1) }, async () => {
      const months = await page.reply({ path: endpointAt(0) }, async () => {
        await page.open("/");
        await page.click(CAR_TAB);
        for (const selector of [...DROPDOWNS.flatMap(({ select, opener }) => [select, opener]), SEARCH])
          await page.read(selector);
      });
      await this.#awaitList(page, [], months);
    });
    await this.#awaitList(page, this.#offered[0]?.slice(0, 1) ?? [], brands);
  }

  async #awaitList(page: BrowserPage, path: Path, reply: unknown): Promise<void> {
    const choices = choicesIn(reply, path);
    const codes = choices?.map(({ code }) => code).join();
    const { options } = DROPDOWNS[path.length] as Dropdown;
    if (codes) await page.read(options, { attribute: "value", until: (shown) => shown.join() === codes });
    this.#offered = [...this.#offered.slice(0, path.length), choices];
  }

  async #fillIn(page: BrowserPage, path: Path, cleared = false): Promise<void> {
    if (page.blank || !this.#sound) await this.#enter(page);
    this.#sound = false;
    // A pick empties the dropdowns after it, so everything from the first difference on is picked.
    const chosen = await valuesNow(page, CHOSEN);
    const kept = path.findIndex(({ code }, depth) => chosen[depth] !== code);
    for (const [depth, { code, name }] of path.entries()) {
      if (kept < 0 || depth < kept) continue;
      const dropdown = DROPDOWNS[depth] as Dropdown;
      const position = (await valuesNow(page, dropdown.options)).indexOf(code) + 1;
      if (position === 0) {
        // A search may have narrowed the lists.
        if (cleared) page.retry(`${dropdown.select} does not offer ${name}`);
        this.#sound = await page.shows(CLEAR);
        if (this.#sound) await page.click(CLEAR);
        return this.#fillIn(page, path, true);
      }
      const pick = () => page.click(dropdown.item(position));
      await page.click(dropdown.opener);
      const picked = path.slice(0, depth + 1);
      if (picked.length === DROPDOWNS.length) await pick();
      else {
        const request = { path: endpointAt(picked.length), fields: fieldsFor(picked) };
        await this.#awaitList(page, picked, await page.reply(request, pick));
      }
    }
    this.#sound = true;
  }
}

/** Works the site's form in a headless browser, for as long as `walk` goes on. */
export function byBrowser<Piece>(
  context: RunContext<unknown, unknown>,
  walk: (site: Site) => AsyncIterable<Piece>,
): AsyncGenerator<Piece, void> {
  const form = new Form();
  // With a stand-in, nothing at all should leave this machine.
  const isLocal = address().startsWith("http://127.0.0.1:");
  return browser({ ...manners(), ...(isLocal && { hosts: ["127.0.0.1"] }) }).visit(context, (task) =>
    walk({
      choices: (path) => task(nameOf(path), (page) => form.choices(page, path)),
      price: (vehicle) => task(nameOf(vehicle), (page) => form.price(page, vehicle)),
    }),
  );
}

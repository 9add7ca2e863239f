/** One vehicle in one month, in the site's own words. */
export interface Listing {
  readonly brandCode: number;
  readonly brand: string;
  readonly modelCode: number;
  readonly model: string;
  /** The year and the fuel's number, as `1992-1`. A new vehicle's year is 32000. */
  readonly yearCode: string;
  /** As `1992 Gasolina`. */
  readonly year: string;
  readonly fipeCode: string;
  /** Null for a vehicle that the dropdowns offer and the search does not find. */
  readonly price: string | null;
  /** Known only where a real reply was saved. */
  readonly authentication?: string | null;
  readonly queryDate?: string | null;
}

export interface Month {
  readonly code: number;
  /** As `agosto de 2024 `. */
  readonly name: string;
}

/** All that the site knows. */
export interface Catalogue {
  months(): readonly Month[];
  listings(month: Month): readonly Listing[] | Promise<readonly Listing[]>;
  close?(): void;
}

const AUGUST_2024 = 312;
const MONTH_AND_YEAR = new Intl.DateTimeFormat("pt-BR", { month: "long", year: "numeric", timeZone: "UTC" });

/** Holds for the site's recent codes, which count months. */
export function monthOfCode(code: number): Month {
  return { code, name: `${MONTH_AND_YEAR.format(Date.UTC(2024, 7 + code - AUGUST_2024))} ` };
}

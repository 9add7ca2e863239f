import { chooseRoute } from "./stand-ins/fipe/route.js";
import type { StartStandIn } from "./stand-ins/stand-in.js";

export interface Pipeline {
  /** The `group` of its assets. */
  readonly group: string;
  /** The variables that lead its assets to a service, each with the real address if there is a public one. */
  readonly addresses: Readonly<Record<string, string | undefined>>;
  /** Further variables that suit it to this machine, in every mode. */
  readonly adapt?: () => Readonly<Record<string, string>>;
  /** Loaded on demand, since every `medallion` command reads this list. */
  readonly standIn: () => Promise<{ start: StartStandIn }>;
}

export const pipelines: readonly Pipeline[] = [
  {
    group: "breweries",
    addresses: { BREWERIES_URL: "https://api.openbrewerydb.org" },
    standIn: () => import("./stand-ins/breweries/service.js"),
  },
  {
    group: "taxi",
    addresses: { SOCRATA_URL: "https://data.cityofnewyork.us" },
    standIn: () => import("./stand-ins/taxi/service.js"),
  },
  {
    group: "fipe",
    addresses: { FIPE_URL: "https://veiculos.fipe.org.br" },
    adapt: chooseRoute,
    standIn: () => import("./stand-ins/fipe/service.js"),
  },
  {
    group: "adventureworks",
    addresses: { ADVENTUREWORKS_URL: undefined },
    standIn: () => import("./stand-ins/adventureworks/service.js"),
  },
  {
    group: "superstore",
    addresses: { KAGGLE_URL: "https://www.kaggle.com" },
    standIn: () => import("./stand-ins/superstore/service.js"),
  },
];

// Everything that the scraper knows of the page's markup. docs/examples.md says which parts are unconfirmed.
import type { Price } from "./protocol.js";

/** A hidden select, and the widget that stands for it. */
const dropdown = (select: string) => ({
  select,
  options: `${select} option:not([value=""])`,
  opener: `${select}_chosen > a`,
  item: (position: number) => `${select}_chosen > div > ul > li.active-result:nth-child(${position})`,
});

export type Dropdown = ReturnType<typeof dropdown>;

/** In the order of a path. */
export const DROPDOWNS = [
  dropdown("#selectTabelaReferenciacarro"),
  dropdown("#selectMarcacarro"),
  // The model, despite its name.
  dropdown("#selectAnoModelocarro"),
  dropdown("#selectAnocarro"),
] as const;

export const CHOSEN = DROPDOWNS.map(({ select }) => `${select} option:checked`).join();
export const CAR_TAB = 'a[data-slug="carro"][data-action="veiculos"]';
export const SEARCH = "a#buttonPesquisarcarro";
export const CLEAR = "#buttonLimparPesquisarcarro a.text";

/** A label, then its value, for each row. */
export const RESULT_CELLS = "#resultadoConsultacarroFiltros > table > tbody > tr > td > p";

/** Without the colon that some end in. */
export const RESULT_LABELS: Price = {
  reference_month: "Mês de referência",
  fipe_code: "Código Fipe",
  brand: "Marca",
  model: "Modelo",
  manufacturing_year: "Ano Modelo",
  authentication: "Autenticação",
  query_date: "Data da consulta",
  average_price: "Preço Médio",
};

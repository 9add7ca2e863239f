import { setUrlParams } from "../data/url-state.js";

/** Chooses an asset in the graph, and perhaps one of its columns. Back returns to the column before. */
export function choose(asset: string | null, column: string | null = null): void {
  setUrlParams({ asset, column }, { push: column !== null });
}

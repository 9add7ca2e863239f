import { setUrlParams } from "../data/url-state.js";
import type { Shape } from "./layout.js";

const MOST_SHOWN_UNFOLDED = 14;

/** A large group is folded while it shares the page, unless the URL says otherwise or the chosen asset is in it. */
export function foldedGroups(nodes: readonly Shape[], params: URLSearchParams): string[] {
  const groups = Map.groupBy(nodes, ({ group }) => group ?? "");
  const [fold, unfold, chosen] = [params.getAll("fold"), params.getAll("unfold"), params.get("asset")];
  return [...groups].flatMap(([group, members]) => {
    if (fold.includes(group)) return group;
    if (unfold.includes(group) || members.some(({ key }) => key === chosen)) return [];
    return groups.size > 1 && members.length > MOST_SHOWN_UNFOLDED ? group : [];
  });
}

export function setFolded(group: string, folded: boolean): void {
  const params = new URLSearchParams(location.search);
  const listed = (name: string, wanted: boolean): string[] => [
    ...params.getAll(name).filter((each) => each !== group),
    ...(wanted ? [group] : []),
  ];
  setUrlParams({ fold: listed("fold", folded), unfold: listed("unfold", !folded) });
}

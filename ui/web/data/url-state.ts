import { useEffect, useEffectEvent, useMemo, useState } from "react";
import { navigate, useSearch } from "wouter/use-browser-location";

export const BASE_PATH: string = new URL(".", document.baseURI).pathname.slice(0, -1);

/** Null takes a parameter away. */
export type ParamChanges = Readonly<Record<string, string | readonly string[] | null>>;

/** The query string, in which each page keeps what it shows. */
export function useUrlParams(): URLSearchParams {
  const search = useSearch();
  return useMemo(() => new URLSearchParams(search), [search]);
}

/** With `push`, the Back button undoes the change. */
export function setUrlParams(changes: ParamChanges, { push = false } = {}): void {
  const params = new URLSearchParams(location.search);
  for (const [name, value] of Object.entries(changes)) {
    params.delete(name);
    for (const each of [value ?? []].flat()) params.append(name, each);
  }
  navigate(`${location.pathname}${params.size > 0 ? `?${params}` : ""}`, { replace: !push });
}

const TYPING_PAUSE_MS = 180;

/** The text of a field that stands for a parameter. The URL follows it when the typing pauses. */
export function useUrlText(
  name: string,
  fallback = "",
  { keepEmpty = false } = {},
): [text: string, setText: (text: string) => void] {
  const stored = useUrlParams().get(name) ?? fallback;
  const [draft, setDraft] = useState<string | null>(null);
  const store = useEffectEvent((text: string) => {
    setUrlParams({ [name]: text === "" && !keepEmpty ? null : text });
    setDraft(null);
  });
  useEffect(() => {
    if (draft === null) return;
    const timer = setTimeout(() => store(draft), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [draft]);
  return [draft ?? stored, setDraft];
}

export const assetUrl = (key: string, tab?: string): string =>
  `/assets/${encodeURIComponent(key)}${tab ? `/${tab}` : ""}`;

export const runUrl = (id: string): string => `/runs/${encodeURIComponent(id)}`;

export const lineageUrl = (selection: string): string => `/?${new URLSearchParams({ q: selection })}`;

export const columnUrl = (asset: string, column: string): string => `/?${new URLSearchParams({ asset, column })}`;

export const sqlUrl = (sql: string, asOf?: string): string =>
  `/sql?${new URLSearchParams({ q: sql, ...(asOf && { asOf }) })}`;

/** A branch's name has nothing that a URL would have to escape. */
export const branchUrl = (name: string): string => `/branches/${name}`;

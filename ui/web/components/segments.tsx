import type { ReactNode } from "react";
import { setUrlParams, useUrlParams } from "../data/url-state.js";

/** A choice that is kept in the URL. The first is the default, and leaves no parameter. */
export function Segments({
  param,
  label,
  choices,
}: {
  param: string;
  label: string;
  choices: Record<string, string>;
}): ReactNode {
  const values = Object.keys(choices);
  const chosen = useUrlParams().get(param) ?? values[0];
  return (
    <fieldset className="segments" aria-label={label}>
      {values.map((value, place) => (
        <button
          key={value}
          type="button"
          aria-pressed={value === chosen}
          onClick={() => setUrlParams({ [param]: place === 0 ? null : value })}
        >
          {choices[value]}
        </button>
      ))}
    </fieldset>
  );
}

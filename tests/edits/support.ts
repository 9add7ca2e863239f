import { bronze } from "medallion";
import { openLake, tempLake } from "../support/lake.js";
import { ID } from "../support/projects.js";

/** A source that forgets: only its latest load can be fetched. Every declaration shares one body, so none is an edit of it. */
export async function vendor(base = {}) {
  const path = await tempLake();
  const source = {
    path,
    rows: [],
    calls: 0,
    declare: (edits = {}) => bronze("a", { columns: ID, observe, run, ...base, ...edits }),
    /** The lake under an edited declaration. `below` declares the assets that read it. */
    open(edits = {}, below = (_a) => [], config = {}) {
      const a = source.declare(edits);
      return openLake([a, ...below(a)], { lake: path, ...config });
    },
  };
  const observe = () => source.rows;
  const run = () => {
    source.calls++;
    return source.rows;
  };
  return source;
}

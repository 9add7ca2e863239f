// What the page may import by value. These files go into its bundle, so they import nothing but types.

export {
  type Direction,
  givesValue,
  isBare,
  NOTHING_THERE,
  type OutlineLine,
  outline,
  TITLES,
} from "../lineage/outline.js";
export {
  type Cell,
  columnChange,
  isSame,
  notesOn,
  type SampleTable,
  sampleTables,
  warningsOn,
} from "../operations/diff/wording.js";
export { abilitiesText } from "../step/incremental/wording.js";

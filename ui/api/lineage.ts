import type { ColumnLineage, LineageEdge, LineageEnd, LineageSide } from "../../runtime/api/internal.js";
import { list, object, objectOf, oneOf, orNull, text } from "./json-schema.js";

export type { ColumnLineage, LineageEdge, LineageEnd, LineageSide };

const end = { asset: text, column: orNull(text) };

const edge = objectOf<LineageEdge>()({
  from: object({ asset: text, column: text }),
  to: object(end),
  role: oneOf("copy", "compute", "aggregate", "window", "filter", "join", "group", "sort"),
});

const side = objectOf<LineageSide>()({ edges: list(edge), unknown: list(object({ ...end, reason: text })) });

export const lineage = objectOf<ColumnLineage>()({ asset: text, column: text, upstream: side, downstream: side });

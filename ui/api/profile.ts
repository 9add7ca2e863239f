import type { Static } from "@sinclair/typebox";
import type { Oddity, Profile } from "../../runtime/api/internal.js";
import { boolean, integer, list, number, object, objectOf, oneOf, orNull, text, texts, time } from "./json-schema.js";

export type { Oddity, Profile };

const oddity = objectOf<Oddity>()({
  kind: oneOf("rows", "nulls", "range"),
  column: orNull(text),
  message: text,
  partition: orNull(text),
  version: integer,
  recent: boolean,
});

const columnProfile = object({ nullShare: orNull(number), min: orNull(text), max: orNull(text) });

export const profile = objectOf<Profile>()({
  asset: text,
  columns: texts,
  versions: list(object({ version: integer, at: time, rows: orNull(integer), columns: list(columnProfile) })),
  partitions: list(object({ key: text, rows: orNull(integer) })),
  oddities: list(oddity),
});

export const OdditiesView = object({
  /** Only the assets that have some. `oddities` holds the first few of `total`. */
  assets: list(object({ key: text, total: integer, oddities: list(oddity) })),
});
export type OdditiesView = Static<typeof OdditiesView>;

export const ColumnsView = object({
  /** The first few of `total`, those with the very name first. */
  columns: list(object({ asset: text, column: text })),
  total: integer,
});
export type ColumnsView = Static<typeof ColumnsView>;

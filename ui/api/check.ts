import type { CheckReport, ErrorCode } from "../../runtime/api/internal.js";
import { boolean, integer, list, object, objectOf, optional, text, textOf } from "./json-schema.js";
import { diagnosisMembers } from "./problems.js";
import { edits } from "./status.js";

export type { CheckReport };

export const checkReport = objectOf<CheckReport>()({
  ok: boolean,
  assets: integer,
  errors: list(object({ asset: text, code: textOf<ErrorCode>(), message: text, ...diagnosisMembers })),
  warnings: list(object({ asset: text, message: text })),
  edits: optional(edits),
});

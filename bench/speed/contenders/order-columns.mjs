import { t } from "medallion";

export const ORDER_COLUMNS = {
  id: t.bigint(),
  customer_id: t.int(),
  note: t.string().nullable(),
  total: t.decimal(12, 2).nullable(),
  weight: t.double().nullable(),
  paid: t.boolean().nullable(),
  due: t.date().nullable(),
  placed_at: t.timestampNtz().nullable(),
};

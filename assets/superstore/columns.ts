import { t } from "medallion";

/** An order line, as silver and gold hold it. */
export const orderLine = {
  row_id: t.int().describe("The line's number in the data set, and its only key."),
  order_id: t.string().describe("The order, which has a line for each product."),
  order_date: t.date().describe("The day of the order."),
  ship_date: t.date().describe("The day on which it was shipped."),
  ship_mode: t.string().describe("Same Day, First Class, Second Class or Standard Class."),
  customer_id: t.string().describe("The customer's code."),
  customer_name: t.string().describe("The customer's name."),
  segment: t.string().describe("Consumer, Corporate or Home Office."),
  country: t.string().describe("The country of delivery."),
  city: t.string().describe("The city of delivery."),
  state: t.string().describe("The state of delivery."),
  postal_code: t.string().nullable().describe("The ZIP code. The source has dropped its leading zeros."),
  region: t.string().describe("Central, East, South or West."),
  product_id: t.string().describe("The product's code. Some codes have more than one name."),
  category: t.string().describe("Furniture, Office Supplies or Technology."),
  sub_category: t.string().describe("The kind of product within its category."),
  product_name: t.string().describe("The product's name."),
  sales: t.double().describe("The line's amount, in US dollars."),
};

export const lineage = (source: string) => ({
  file_path: t.string().volatile().describe(source),
  execution_datetime: t.timestamp().volatile().describe("When the row was written."),
});

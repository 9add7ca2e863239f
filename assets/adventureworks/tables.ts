const table = (table_name: string, primary_key: string, stg_primary_key: string | null = null) => ({
  schema_name: "Sales",
  table_name,
  primary_key,
  stg_primary_key,
});

const incremental = { filter: "ModifiedDate >= :since" };
const inRanges = (partition_column: string) => ({ partition_column, num_partitions: 4 });

/** What `control.data_ingestion` starts with. Tables that grow are loaded incrementally, and the rest in full. */
export const salesTables = [
  table("CountryRegionCurrency", "CountryRegionCode, CurrencyCode"),
  { ...table("CreditCard", "CreditCardID", "id"), ...incremental },
  table("Currency", "CurrencyCode", "code"),
  { ...table("CurrencyRate", "CurrencyRateID", "id"), ...incremental },
  { ...table("Customer", "CustomerID", "id"), ...incremental, ...inRanges("CustomerID") },
  { ...table("PersonCreditCard", "BusinessEntityID, CreditCardID"), ...incremental },
  {
    ...table("SalesOrderDetail", "SalesOrderID, SalesOrderDetailID", "sales_order_id, id"),
    ...incremental,
    ...inRanges("SalesOrderID"),
  },
  { ...table("SalesOrderHeader", "SalesOrderID", "id"), ...incremental, ...inRanges("SalesOrderID") },
  { ...table("SalesOrderHeaderSalesReason", "SalesOrderID, SalesReasonID"), ...incremental },
  table("SalesPerson", "BusinessEntityID", "id"),
  table("SalesPersonQuotaHistory", "BusinessEntityID, QuotaDate"),
  table("SalesReason", "SalesReasonID", "id"),
  table("SalesTaxRate", "SalesTaxRateID", "id"),
  table("SalesTerritory", "TerritoryID", "id"),
  table("SalesTerritoryHistory", "BusinessEntityID, StartDate, TerritoryID"),
  table("ShoppingCartItem", "ShoppingCartItemID", "id"),
  table("SpecialOffer", "SpecialOfferID", "id"),
  table("SpecialOfferProduct", "SpecialOfferID, ProductID"),
  table("Store", "BusinessEntityID", "id"),
];

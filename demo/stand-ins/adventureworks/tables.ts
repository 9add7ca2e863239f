/** A column, with its type as SQL Server spells it. */
export interface Column {
  readonly name: string;
  readonly type: string;
  readonly nullable: boolean;
}

export interface TableShape {
  readonly name: string;
  readonly primaryKey: readonly string[];
  readonly columns: readonly Column[];
}

/** In the order of the columns, and spelt as any of the databases would take it. */
export type Cells = readonly (string | null)[];

export interface Table extends TableShape {
  readonly rows: readonly Cells[];
}

const GUID = "rowguid uniqueidentifier";

/** A star marks the key, and a question mark a nullable column. Every table ends with ModifiedDate. */
const SALES = {
  CountryRegionCurrency: "*CountryRegionCode nvarchar(3), *CurrencyCode nchar(3)",
  CreditCard: "*CreditCardID int, CardType nvarchar(50), CardNumber nvarchar(25), ExpMonth tinyint, ExpYear smallint",
  Currency: "*CurrencyCode nchar(3), Name nvarchar(50)",
  CurrencyRate: `*CurrencyRateID int, CurrencyRateDate datetime, FromCurrencyCode nchar(3), ToCurrencyCode nchar(3),
    AverageRate money, EndOfDayRate money`,
  Customer: `*CustomerID int, PersonID int?, StoreID int?, TerritoryID int?, AccountNumber varchar(10), ${GUID}`,
  PersonCreditCard: "*BusinessEntityID int, *CreditCardID int",
  SalesOrderDetail: `*SalesOrderID int, *SalesOrderDetailID int, CarrierTrackingNumber nvarchar(25)?, OrderQty smallint,
    ProductID int, SpecialOfferID int, UnitPrice money, UnitPriceDiscount money, LineTotal numeric(38,6), ${GUID}`,
  SalesOrderHeader: `*SalesOrderID int, RevisionNumber tinyint, OrderDate datetime, DueDate datetime, ShipDate datetime?,
    Status tinyint, OnlineOrderFlag bit, SalesOrderNumber nvarchar(25), PurchaseOrderNumber nvarchar(25)?,
    AccountNumber nvarchar(15)?, CustomerID int, SalesPersonID int?, TerritoryID int?, BillToAddressID int,
    ShipToAddressID int, ShipMethodID int, CreditCardID int?, CreditCardApprovalCode varchar(15)?, CurrencyRateID int?,
    SubTotal money, TaxAmt money, Freight money, TotalDue money, Comment nvarchar(128)?, ${GUID}`,
  SalesOrderHeaderSalesReason: "*SalesOrderID int, *SalesReasonID int",
  SalesPerson: `*BusinessEntityID int, TerritoryID int?, SalesQuota money?, Bonus money, CommissionPct smallmoney,
    SalesYTD money, SalesLastYear money, ${GUID}`,
  SalesPersonQuotaHistory: `*BusinessEntityID int, *QuotaDate datetime, SalesQuota money, ${GUID}`,
  SalesReason: "*SalesReasonID int, Name nvarchar(50), ReasonType nvarchar(50)",
  SalesTaxRate: `*SalesTaxRateID int, StateProvinceID int, TaxType tinyint, TaxRate smallmoney, Name nvarchar(50), ${GUID}`,
  SalesTerritory: `*TerritoryID int, Name nvarchar(50), CountryRegionCode nvarchar(3), Group nvarchar(50), SalesYTD money,
    SalesLastYear money, CostYTD money, CostLastYear money, ${GUID}`,
  SalesTerritoryHistory: `*BusinessEntityID int, *TerritoryID int, *StartDate datetime, EndDate datetime?, ${GUID}`,
  ShoppingCartItem:
    "*ShoppingCartItemID int, ShoppingCartID nvarchar(50), Quantity int, ProductID int, DateCreated datetime",
  SpecialOffer: `*SpecialOfferID int, Description nvarchar(255), DiscountPct smallmoney, Type nvarchar(50),
    Category nvarchar(50), StartDate datetime, EndDate datetime, MinQty int, MaxQty int?, ${GUID}`,
  SpecialOfferProduct: `*SpecialOfferID int, *ProductID int, ${GUID}`,
  Store: `*BusinessEntityID int, Name nvarchar(50), SalesPersonID int?, Demographics xml?, ${GUID}`,
};

export type SalesTable = keyof typeof SALES;

/** The Sales schema of AdventureWorks. */
export const salesShapes: readonly TableShape[] = Object.entries(SALES).map(([name, text]) => {
  const parts = [...`${text}, ModifiedDate datetime`.matchAll(/(\*?)(\w+) (\w+(?:\([\d,]+\))?)(\??)/g)];
  return {
    name,
    primaryKey: parts.flatMap(([, star, column = ""]) => (star ? column : [])),
    columns: parts.map(([, , column = "", type = "", mark]) => ({ name: column, type, nullable: mark === "?" })),
  };
});

// Rows for the examples' unit tests and their benchmark. Each function takes what differs from a usual row.

export const rawBrewery = (id: string | null, edits = {}) => ({
  id,
  name: "Copper Owl",
  brewery_type: "micro",
  city: "Dayton",
  state: "Ohio",
  country: "United States",
  postal_code: "45402",
  website_url: "https://owl.example",
  ...edits,
});

export const greenTrip = (total_amount: string | null, edits = {}) => ({
  vendorid: 1,
  lpep_pickup_datetime: "2023-01-05T08:00:00",
  lpep_dropoff_datetime: "2023-01-05T08:20:00",
  passenger_count: 1,
  total_amount,
  ...edits,
});

export const rawPrice = (edits = {}) => ({
  reference_month: "agosto de 2024 ",
  fipe_code: "900001-1",
  brand: "Vela",
  model: " Brisa  1.0",
  manufacturing_year: "2020 Flex",
  authentication: "abc",
  query_date: "ontem",
  average_price: "R$ 41.302,50",
  ...edits,
});

const customer = {
  ship_mode: "First Class",
  customer_id: "C-1",
  customer_name: "Corner Shop",
  segment: "Consumer",
  country: "United States",
  city: "Dayton",
  state: "Ohio",
  region: "East",
  product_id: "P-1",
  category: "Furniture",
  sub_category: "Chairs",
  product_name: "Stool",
  file_path: "orders.csv",
  execution_datetime: "2024-06-01T00:00:00Z",
};
const loaded = { year: 2024, month: "06", day: "01" };

export const rawOrderLine = (edits = {}) => ({
  ...customer,
  ...loaded,
  row_id: "1",
  order_id: "O-1",
  order_date: "03/02/2024",
  ship_date: "05/02/2024",
  sales: "10.5",
  ...edits,
});

export const goldOrderLine = (row_id: number, edits = {}) => ({
  ...customer,
  row_id,
  order_id: `O-${row_id}`,
  order_date: "2024-02-03",
  ship_date: "2024-02-05",
  sales: 10.5,
  ...edits,
});

export const orderLine = (row_id: number, edits = {}) => ({ ...goldOrderLine(row_id, edits), ...loaded });

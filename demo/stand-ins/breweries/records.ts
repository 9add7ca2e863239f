import { dataFile, openDatabase, unreadable } from "../data-files.js";

/** A brewery as the service stores it. Its replies add `state` and `street`. */
export interface Brewery {
  id: string | null;
  name: string | null;
  brewery_type: string | null;
  address_1: string | null;
  address_2: string | null;
  address_3: string | null;
  city: string | null;
  state_province: string | null;
  postal_code: string | null;
  country: string | null;
  longitude: number | null;
  latitude: number | null;
  phone: string | null;
  website_url: string | null;
}

const QUERY = `
  select id, name, brewery_type, address_1, address_2, address_3, city, state_province, postal_code, country,
         longitude::double as longitude, latitude::double as latitude, phone, website_url
  from read_csv($1, header = true, all_varchar = true, delim = ',', quote = '"', escape = '"')`;

export async function readBreweries(folder: string): Promise<Brewery[]> {
  const path = dataFile(folder, "breweries/breweries.csv");
  const database = await openDatabase();
  const connection = await database.connect();
  try {
    const result = await connection.runAndReadAll(QUERY, [path]).catch(unreadable(path));
    return result.getRowObjectsJS() as unknown as Brewery[];
  } finally {
    connection.closeSync();
    database.closeSync();
  }
}

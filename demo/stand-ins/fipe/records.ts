import { dataFile, openDatabase, unreadable } from "../data-files.js";
import type { Catalogue, Listing, Month } from "./catalogue.js";

const REPLIES = "fipe/cars_2024-08.jsonl.gz";
const HISTORY = "fipe/cars_2022-09_to_2024-08.csv.gz";

// The replies do not hold their month's code.
const LOAD_REPLIES = `
  create table listings as
  select 312 as monthCode, response.MesReferencia as month, codigoMarca::int as brandCode, response.Marca as brand,
         codigoModelo::int as modelCode, response.Modelo as model, anoValue::text as yearCode, anoLabel as year,
         response.CodigoFipe::text as fipeCode, response.Valor as price,
         response.Autenticacao as authentication, response.DataConsulta as queryDate
  from read_json($1, format = 'newline_delimited')`;

const LOAD_HISTORY = `
  insert into listings
  select codigoTabelaReferencia, MesReferencia, codigoMarca, Marca, codigoModelo, Modelo, anoValue, anoLabel,
         CodigoFipe, Valor, null, null
  from read_csv($1, header = true, all_varchar = true, delim = ',', quote = '"', escape = '"')
  where codigoTabelaReferencia::int not in (select monthCode from listings)`;

export async function readCatalogue(folder: string): Promise<Catalogue> {
  const [replies, history] = [dataFile(folder, REPLIES), dataFile(folder, HISTORY)];
  const database = await openDatabase();
  async function all<Row>(sql: string, ...values: (string | number)[]): Promise<Row[]> {
    const connection = await database.connect();
    try {
      return (await connection.runAndReadAll(sql, values)).getRowObjectsJS() as Row[];
    } finally {
      connection.closeSync();
    }
  }
  try {
    await all(LOAD_REPLIES, replies).catch(unreadable(replies));
    await all(LOAD_HISTORY, history).catch(unreadable(history));
    const months = await all<Month>("select distinct monthCode as code, month as name from listings");
    return {
      months: () => months,
      listings: ({ code }) =>
        all<Listing>("select * exclude (monthCode, month) from listings where monthCode = $1", code),
      close: () => database.closeSync(),
    };
  } catch (error) {
    database.closeSync();
    throw error;
  }
}

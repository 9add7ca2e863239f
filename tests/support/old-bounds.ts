import { filesAt, namesAt } from "./lake.js";

/** Makes a table's ledger look as if a release without local period bounds, which read databases in UTC, had written it. */
export async function forgetLocalBounds(table: string) {
  const files = filesAt(table);
  for (const name of (await namesAt(table)).filter((each) => each.endsWith(".json"))) {
    const text = String(await files.read(name));
    await files.write(name, text.replace(/,"(localBounds|serverZone)":true|"(localBounds|serverZone)":true,/g, ""));
  }
}

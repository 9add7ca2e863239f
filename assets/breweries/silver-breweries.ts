import { silver, t } from "medallion";
import { bronzeBreweries } from "./bronze-breweries.js";

const text = (description: string) => t.string().nullable().describe(description);

export const silverBreweries = silver("breweries", {
  description: "One row for each brewery that can be contacted, with its phone number hashed.",
  group: "breweries",
  deps: { raw: bronzeBreweries },
  columns: {
    id: t.string().describe("Open Brewery DB's identifier."),
    name: text("The brewery's name."),
    brewery_type: text("Such as micro, brewpub, large or closed."),
    address_1: text("The first line of the address."),
    address_2: text("The second line of the address."),
    address_3: text("The third line of the address."),
    city: text("The city."),
    state_province: text("The state or province."),
    postal_code: text("The postal code. In the United States, a ZIP or ZIP+4 code."),
    country: text("The country's name."),
    longitude: t.double().nullable().describe("Degrees east."),
    latitude: t.double().nullable().describe("Degrees north."),
    phone: text("The SHA-256 of the phone number, in hexadecimal."),
    website_url: text("The address of its website."),
    state: text("A copy of state_province."),
    street: text("A copy of address_1."),
  },
  checks: {
    has_contact: { expect: "phone is not null or website_url is not null", otherwise: "quarantine" },
    us_postal_code: {
      expect: `lower(country) is distinct from 'united states'
               or regexp_matches(postal_code, '^[0-9]{5}(-[0-9]{4})?$|^[0-9]{5}-?$')`,
      otherwise: "quarantine",
    },
    // Not `unique`, which would let a repeated id through if one of its rows went to quarantine.
    unique_id: { expect: "id in (select id from (select distinct * from raw) group by id having count(*) = 1)" },
  },
  maxQuarantined: 0.1,
  // Checks see the rows after this query, so the quarantine holds hashed numbers too.
  sql: "select distinct * replace (sha256(phone) as phone) from raw where id is not null",
});

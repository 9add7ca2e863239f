import { Random } from "../random.js";
import type { Brewery } from "./records.js";

const US = "United States";

/** City, state, country, the pattern of its postal codes, longitude and latitude. */
const PLACES = [
  ["Portland", "Oregon", US, "972##", -122.68, 45.52],
  ["Bend", "Oregon", US, "977##", -121.31, 44.06],
  ["San Diego", "California", US, "921##", -117.16, 32.72],
  ["Sacramento", "California", US, "958##", -121.49, 38.58],
  ["Oakland", "California", US, "946##", -122.27, 37.8],
  ["Denver", "Colorado", US, "802##", -104.99, 39.74],
  ["Fort Collins", "Colorado", US, "805##", -105.08, 40.59],
  ["Asheville", "North Carolina", US, "288##", -82.55, 35.6],
  ["Grand Rapids", "Michigan", US, "495##", -85.67, 42.96],
  ["Austin", "Texas", US, "787##", -97.74, 30.27],
  ["Burlington", "Vermont", US, "054##", -73.21, 44.48],
  ["Coeur d'Alene", "Idaho", US, "838##", -116.78, 47.68],
  ["München", "Bayern", "Germany", "80###", 11.58, 48.14],
  ["Liège", "Wallonie", "Belgium", "40##", 5.57, 50.63],
  ["Kraków", "Małopolskie", "Poland", "30-###", 19.94, 50.06],
  ["Cork", "Cork", "Ireland", "T12 A#C#", -8.47, 51.9],
] as const;

const FIRST_WORDS = ["Copper", "Crooked", "Drowsy", "Foggy", "Granite", "Hollow", "Lucky", "Quiet", "Rusty", "Tin"];
const SECOND_WORDS = ["Anvil", "Badger", "Ferry", "Heron", "Kettle", "Lantern", "Orchard", "Otter", "Ridge", "Spoke"];
const ENDINGS = ["Brewing Co", "Brewery", "Beer Works", "Ales", "Taproom & Kitchen", "Bräu"];
const STREETS = ["Mill St", "Depot Rd", "Harbor Ave", "Foundry Ln", "Main St"];
const TYPES = ["micro", "micro", "micro", "micro", "brewpub", "brewpub", "planning", "closed", "regional", "large"];

function inventBrewery(random: Random): Brewery {
  const [city, state, country, postalPattern, longitude, latitude] = random.pick(PLACES);
  const words = [random.pick(FIRST_WORDS), random.pick(SECOND_WORDS)];
  const located = random.chance(0.8);
  const near = (degrees: number): number | null =>
    located ? Number((degrees + random.fraction() / 10).toFixed(6)) : null;
  return {
    id: random.fill("xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx"),
    name: `${words.join(" ")} ${random.pick(ENDINGS)}`,
    brewery_type: random.pick(TYPES),
    address_1: random.chance(0.94) ? `${random.whole(1, 4000)} ${random.pick(STREETS)}` : null,
    address_2: random.chance(0.03) ? `Unit ${random.whole(1, 20)}` : null,
    address_3: null,
    city,
    state_province: state,
    postal_code: random.fill(country === US && random.chance(0.6) ? `${postalPattern}-####` : postalPattern),
    country,
    longitude: near(longitude),
    latitude: near(latitude),
    phone: random.chance(0.85) ? random.fill("###55501##") : null,
    website_url: random.chance(0.85) ? `https://${words.join("-").toLowerCase()}.example` : null,
  };
}

/** The slips of a list that volunteers keep. Each gives the records that stand in place of a good one. */
const DIRT: readonly ((brewery: Brewery, random: Random) => Brewery[])[] = [
  (brewery) => [{ ...brewery, postal_code: brewery.postal_code?.slice(1, 5) ?? null }],
  (brewery) => [{ ...brewery, postal_code: `${brewery.postal_code?.slice(0, 5)}-` }],
  (brewery) => [{ ...brewery, postal_code: null, country: brewery.country?.toUpperCase() ?? null }],
  (brewery) => [{ ...brewery, name: `${brewery.name} ` }],
  (brewery) => [brewery, brewery],
  (brewery, random) => [brewery, { ...brewery, id: inventBrewery(random).id }],
];

/** Batch 0 is the sample as it starts; each later one is what an advance adds. */
export function sampleBreweries(batch: number): Brewery[] {
  const random = new Random(`breweries ${batch}`);
  if (batch > 0) return Array.from({ length: 12 }, () => inventBrewery(random));
  const breweries = Array.from({ length: 900 }, () => inventBrewery(random));
  const slips = Array.from({ length: 6 }, () => DIRT).flat();
  return [
    ...breweries.flatMap((brewery, index) => slips[index]?.(brewery, random) ?? brewery),
    { ...inventBrewery(random), id: null },
  ];
}

import { MedallionError } from "../../../runtime/errors.js";
import { Random } from "../random.js";
import type { StartStandIn } from "../stand-in.js";
import { readCatalogue } from "./records.js";
import { sampleCatalogue } from "./sample.js";
import { type Behaviour, FAULTS, type Fault, serveSite } from "./site.js";

/** Spoils that share of the requests, taking the kinds of fault in turn. */
export function faultsOn(share: number, kinds: readonly Fault[] = FAULTS): () => Fault | undefined {
  const random = new Random("fipe faults");
  let given = 0;
  return () => (random.chance(share) ? kinds[given++ % kinds.length] : undefined);
}

function askedBehaviour(): Behaviour {
  const asked = process.env.FIPE_FAULTS;
  if (!asked) return {};
  if (asked === "markup") return { rename: { selectMarcacarro: "brandPicker" } };
  if (Number(asked) >= 0 && Number(asked) <= 1) return { fault: faultsOn(Number(asked)) };
  throw new MedallionError("USAGE", `FIPE_FAULTS is "${asked}". Give a share of requests, such as 0.1, or "markup".`);
}

export const start: StartStandIn = async (contents) => {
  const behaviour = askedBehaviour();
  let advances = contents.kind === "sample" ? contents.advances : 0;
  const catalogue = contents.kind === "data" ? await readCatalogue(contents.folder) : sampleCatalogue(() => advances);
  const site = await serveSite(catalogue, behaviour);
  return {
    // A stand-in needs no politeness, and one that hangs on purpose deserves little patience.
    env: {
      FIPE_URL: site.url,
      FIPE_DELAY: process.env.FIPE_DELAY || "0",
      ...(behaviour.fault && { FIPE_TIMEOUT: process.env.FIPE_TIMEOUT || "3000" }),
    },
    async advance() {
      advances++;
      return `FIPE published its prices for ${catalogue.months().at(-1)?.name.trim()}.`;
    },
    async close() {
      await site.close();
      catalogue.close?.();
    },
  };
};

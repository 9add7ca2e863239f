import { MedallionError } from "../runtime/errors.js";
import { advancesOf, claimLake, expectMode, type Mode, sampleDayOf, saveAdvances, saveSampleDay } from "./lakes.js";
import type { Pipeline } from "./pipelines.js";
import type { StandIn } from "./stand-ins/stand-in.js";

export type Source = { readonly mode: Exclude<Mode, "data"> } | { readonly mode: "data"; readonly folder: string };

/** The outside world of some pipelines: their stand-ins, or the real services. */
export interface Services {
  /** The variables that lead the assets to them. */
  readonly env: Readonly<Record<string, string>>;
  /** Makes new data arrive at every stand-in of the sample, for good. Gives a sentence for each. */
  advance(): Promise<string[]>;
  close(): Promise<void>;
}

function realAddresses(pipelines: readonly Pipeline[]): Record<string, string> {
  const entries = pipelines.flatMap(({ addresses }) => Object.entries(addresses));
  return Object.fromEntries(
    entries.flatMap(([name, address]) => (address && !process.env[name] ? [[name, address]] : [])),
  );
}

export async function startServices(pipelines: readonly Pipeline[], source: Source, lake: string): Promise<Services> {
  expectMode(lake, source.mode);
  const day = source.mode === "sample" ? sampleDayOf(lake) : undefined;
  const started: { group: string; standIn: StandIn; advances: number }[] = [];
  const close = async (): Promise<void> => void (await Promise.all(started.map(({ standIn }) => standIn.close())));
  try {
    for (const { group, standIn } of source.mode === "live" ? [] : pipelines) {
      const { start } = await standIn();
      const advances = advancesOf(lake, group);
      const contents =
        source.mode === "data"
          ? ({ kind: "data", folder: source.folder } as const)
          : ({ kind: "sample", advances, day } as const);
      started.push({ group, advances, standIn: await start(contents) });
    }
    // Only now, so that a start that fails leaves nothing behind.
    if (day) saveSampleDay(lake, day);
    claimLake(lake, source.mode);
  } catch (error) {
    await close();
    throw error;
  }

  async function advanceAll(): Promise<string[]> {
    if (source.mode !== "sample") throw new MedallionError("USAGE", "Only the generated sample can be advanced.");
    const news: string[] = [];
    for (const running of started) {
      saveAdvances(lake, running.group, ++running.advances);
      news.push(await running.standIn.advance());
    }
    return news;
  }
  let previous: Promise<unknown> = Promise.resolve();

  return {
    env: Object.assign(
      source.mode === "live" ? realAddresses(pipelines) : {},
      ...started.map(({ standIn }) => standIn.env),
      ...pipelines.map(({ adapt }) => adapt?.()),
    ),
    advance() {
      const news = previous.then(advanceAll, advanceAll);
      previous = news;
      return news;
    },
    close,
  };
}

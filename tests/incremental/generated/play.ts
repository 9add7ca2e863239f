import { open } from "medallion";
import { Project } from "../../../runtime/project/project.js";
import { storedTables } from "../../support/stored-tables.js";
import { lineOf, rowDifferences, stepDifferences } from "../twins.js";
import { declareAssets, describeAsset, twinOf } from "./assets.js";
import { drawInterference, drawLoad, drawRounds } from "./changes.js";
import { writeAsAnother } from "./other-writer.js";
import { Random } from "./random.js";
import { declareSources, SOURCES } from "./sources.js";

const BRANCH = "trial";

function ignoring(code) {
  return (error) => {
    if (error.code !== code) throw error;
  };
}

/** Plays one lake's changes, and compares each asset with its twin after every build. */
export class Player {
  /** The first difference of each asset that had one, by its seed. */
  failures = new Map();
  #trace = [];
  #loads = {};
  /** The open lakes, each with a reader of its tables, by branch. */
  #places = new Map();
  /** For each build on main, the version of each table after it. */
  #versions = [];

  constructor(path, lake, assets, count) {
    const { rounds, laidOut } = drawRounds(lake);
    Object.assign(this, { path, assets, count, rounds });
    this.random = new Random(`rows ${lake}`);
    this.layout = { keys: ["p", "q"], laidOut };
    this.other = new Project({ assets: [], lake: path });
  }

  async #place(branch) {
    if (!this.#places.has(branch)) {
      const assets = declareAssets(this.assets, declareSources(this.#loads, this.layout), this.layout);
      const lake = await open({ assets, lake: this.path }, { branch });
      this.#places.set(branch, { branch, lake, tables: storedTables(this.path, branch) });
    }
    return this.#places.get(branch);
  }

  async #closePlaces() {
    for (const { lake, tables } of this.#places.values()) await Promise.all([lake.close(), tables.close()]);
    this.#places.clear();
  }

  #note(text, about = undefined) {
    this.#trace.push({ text, about });
  }

  async #load({ lake, tables }, source, kind) {
    const { isPartitioned, write } = SOURCES[source];
    const keys = kind === "first" ? this.layout.keys : this.random.some(this.layout.keys, 1);
    const held = (await tables.read("bronze", source))?.rows ?? [];
    const stored = held.map(({ part: _, ...row }) => row).sort((a, b) => (lineOf(a) < lineOf(b) ? -1 : 1));
    const loads = (isPartitioned ? keys : ["whole"]).map((key) => [key, drawLoad(this.random, source, kind, stored)]);
    this.#loads[source] = Object.fromEntries(loads);
    this.#note(`${source}: ${kind}`, source);
    const how = kind === "replace" && write === "append" ? { fromScratch: true } : { force: true };
    const { steps } = await lake.materialize({
      select: `bronze.${source}`,
      partitions: isPartitioned ? keys.join() : undefined,
      ...how,
    });
    const failed = steps.find(({ error }) => error);
    if (failed) throw new Error(`${source} did not load: ${failed.error.message}`);
    this.#loads[source] = {};
  }

  /** Another writer and a restore act on main, also in a round that is built on the branch. */
  async #alter(keys, { kind, commit, round }, about) {
    this.#note(
      `${about}: ${kind === "other" ? `another writer's ${JSON.stringify(commit)}` : `restored to build ${round}`}`,
      about,
    );
    const { lake } = await this.#place("main");
    for (const key of keys) {
      const version = this.#versions[Math.min(round, this.#versions.length - 1)]?.get(key);
      if (kind === "other") await writeAsAnother(this.other, key, commit);
      else if (version !== undefined) await lake.restore(key, { version });
    }
  }

  async #change(place, change) {
    const { source, kind } = change;
    if (kind !== "other" && kind !== "restore") return this.#load(place, source, kind);
    const round = this.random.below(this.#versions.length);
    if (kind === "other" || !this.isVacuumed) await this.#alter([`bronze.${source}`], { ...change, round }, source);
  }

  async #differences({ tables }, { name }, steps) {
    const [own, full] = [name, twinOf(name)].map((each) => steps.filter(({ asset }) => asset === `silver.${each}`));
    const partitions = new Set([...own, ...full].map(({ partition }) => partition));
    const stepOf = (some, key) => some.find(({ partition }) => partition === key);
    const [table, twin] = [await tables.read("silver", name), await tables.read("silver", twinOf(name))];
    return [
      ...rowDifferences("the table", table?.rows ?? [], twin?.rows ?? []),
      ...rowDifferences("the quarantine", table?.quarantined ?? [], twin?.quarantined ?? []),
      ...[...partitions].flatMap((key) => stepDifferences(stepOf(own, key), stepOf(full, key))),
    ];
  }

  #fail(asset, differences) {
    const chain = [];
    for (let link = asset; link; link = link.parent) chain.unshift(link);
    const names = chain.flatMap(({ name, deps }) => [name, ...deps]);
    const trace = this.#trace.filter(({ about }) => !about || names.includes(about)).map(({ text }) => text);
    this.failures.set(asset.seed, [...chain.map(describeAsset), ...trace, ...differences.slice(0, 8)].join("\n  "));
  }

  async #compare(place, steps) {
    for (const asset of this.assets.filter(({ seed }) => !this.failures.has(seed))) {
      const differences = await this.#differences(place, asset, steps);
      if (differences.length > 0) this.#fail(asset, differences);
    }
  }

  async #build(place, isFirst = false) {
    const { steps } = await place.lake.materialize();
    this.#note(`built on ${place.branch}`);
    for (const { name, seed } of this.assets) {
      for (const step of steps.filter(({ asset }) => asset === `silver.${name}`)) {
        this.#note(
          `  ${name} ${step.partition ?? ""} ${step.outcome} ${step.incrementalBy ?? step.whyFull ?? ""}`,
          name,
        );
        this.count(seed, step, isFirst);
      }
    }
    await this.#compare(place, steps);
    if (place.branch !== "main") return;
    const names = this.assets.flatMap(({ name }) => [name, twinOf(name)]);
    const tables = [...Object.keys(SOURCES).map((name) => ["bronze", name]), ...names.map((name) => ["silver", name])];
    const versions = new Map();
    for (const [layer, name] of tables) versions.set(`${layer}.${name}`, await place.tables.version(layer, name));
    this.#versions.push(versions);
  }

  async #upkeep({ lake, branch }, task) {
    this.#note(`${task} on ${branch}`);
    const select = ["bronze.*", "silver.*"];
    const { tables } = await (task === "optimize"
      ? lake.optimize({ select })
      : lake.vacuum({ select, retention: "0s", force: true }));
    const failed = tables.find(({ error }) => error);
    if (failed) throw new Error(`${task} failed on ${failed.key}: ${failed.error.message}`);
    // What a vacuum leaves of the past differs between an asset and its twin, so nothing is restored after one.
    this.isVacuumed ||= task === "vacuum";
  }

  async #promote() {
    const main = await this.#place("main");
    const promotion = await main.lake.promote(BRANCH).catch(ignoring("PROMOTION_REFUSED"));
    this.#note(promotion ? "promoted" : "promotion refused");
  }

  async #playRound({ changes, isOnBranch, promotes, keys, upkeep }, round) {
    if (keys) {
      this.#note(`the partitions are ${keys}`);
      this.layout = { ...this.layout, keys };
      await this.#closePlaces();
    }
    const place = await this.#place(isOnBranch ? BRANCH : "main");
    for (const asset of this.assets) {
      const interference = drawInterference(asset, round);
      if (!interference || (interference.kind === "restore" && this.isVacuumed)) continue;
      await this.#alter([`silver.${asset.name}`, `silver.${twinOf(asset.name)}`], interference, asset.name);
    }
    for (const change of changes) await this.#change(place, change);
    for (const task of upkeep) await this.#upkeep(place, task);
    await this.#build(place);
    if (promotes) await this.#promote();
  }

  async play() {
    try {
      const main = await this.#place("main");
      for (const source of Object.keys(SOURCES)) await this.#load(main, source, "first");
      await this.#build(main, true);
      for (const [index, round] of this.rounds.entries()) await this.#playRound(round, index);
      if (this.rounds.at(-1).isOnBranch) await this.#build(await this.#place("main"));
    } catch (error) {
      for (const asset of this.assets) if (!this.failures.has(asset.seed)) this.#fail(asset, [error.stack]);
    } finally {
      await Promise.all([this.#closePlaces(), this.other.close()]);
    }
  }
}

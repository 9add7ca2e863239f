import { setTimeout } from "node:timers/promises";
import { open } from "medallion";
import { expect } from "vitest";
import { storedTables } from "../../support/stored-tables.js";
import { declare, keysOf } from "./declarations.js";
import { edited } from "./histories.js";
import { followReader } from "./reader-model.js";
import { followSource, isRefusal } from "./source-model.js";

/** A source that forgets: it has one load for each partition, and the next one replaces it. */
class Vendor {
  /** The partitions that the present run has fetched. */
  fetched = [];
  #serial = 0;
  #loads;

  constructor(first) {
    this.#loads = first.map((rows) => ({ rows, serial: this.nextSerial() }));
  }

  nextSerial() {
    return this.#serial++;
  }

  loadOf(key) {
    return this.#loads[/2024-02|south/.test(key) ? 1 : 0];
  }

  fetch(key) {
    this.fetched.push(key);
    return this.loadOf(key);
  }

  receive({ key, rows }, { grain }) {
    this.#loads[grain === "whole" ? 0 : key] = { rows, serial: this.nextSerial() };
  }
}

const amountOf = (row) => Object.entries(row).find(([name]) => /^(v[vw]*|amount)$/.test(name))?.[1] ?? null;
const wholeAmount = (row) => (Number.isInteger(Number(amountOf(row) ?? 0.5)) ? amountOf(row) : "misfit");
const shortText = (row) => `id ${row.id}, day ${row.day}, ${wholeAmount(row)}`;
const fullText = (row) =>
  `${shortText(row)}, y ${row.place?.y ?? row.y ?? null}, ${row.note ?? null}${row.isClosed || row.valid_to ? ", closed" : ""}`;

/** A partition's rows as sorted lines, be they the model's or the lake's. */
function linesOf(key, { rows, quarantined = [] }, text) {
  return [...rows.map(text), ...quarantined.map((row) => `quarantined ${shortText(row)}`)]
    .map((line) => `${key}: ${line}`)
    .sort();
}

function storedLines(table, text) {
  const keyOf = (row) => row.part ?? row.slot ?? null;
  const rows = (table?.rows ?? []).flatMap((row) => linesOf(keyOf(row), { rows: [row] }, text));
  const bad = (table?.quarantined ?? []).flatMap((row) => linesOf(keyOf(row), { rows: [], quarantined: [row] }, text));
  return [...rows, ...bad].sort();
}

function chooser(table, text) {
  const stored = storedLines(table, text);
  return (key, outcomes) => {
    const held = stored.filter((line) => line.startsWith(`${key}: `)).join();
    return outcomes.find((outcome) => linesOf(key, outcome, text).join() === held) ?? outcomes[0];
  };
}

function expectTables(stored, model) {
  const modelled = (partitions, text) => [...partitions].flatMap(([key, held]) => linesOf(key, held, text)).sort();
  expect(storedLines(stored.loads, fullText), "the source's rows").toEqual(modelled(model.loads, fullText));
  expect(storedLines(stored.copy, shortText), "the reader's rows").toEqual(modelled(model.copy, shortText));
}

function optionsOf({ source, reader }, { select, partition, day, refresh, force, restart }) {
  const keys = keysOf(source);
  const names = { source: `bronze.${source.name}`, reader: reader.exists ? "silver.copy" : undefined };
  const narrows = partition !== null && partition !== undefined && source.grain !== "whole" && select !== "reader";
  return {
    select: narrows ? names.source : names[select],
    partitions: narrows ? keys[partition % keys.length] : undefined,
    params: day && source.hasParam ? { day } : undefined,
    refresh,
    force,
    restart,
  };
}

/** What a run asked of the source's partitions. */
function requestOf({ source, reader, total }, { select, partitions, params, refresh, force }) {
  const isSelected = select !== "silver.copy";
  // A list of values has no newest key, so all of them are fetched.
  const newest = source.grain === "values" ? keysOf(source) : keysOf(source).slice(-1);
  const isNamed = (key) => (partitions ? key === partitions : newest.includes(key));
  // The days and hours of a reader all lie in the first week, which is then the newest that it needs.
  const needsFirstWeek = !isSelected && source.grain.startsWith("weekly") && /hourly|daily/.test(reader.grain);
  const isRefreshed = (key) => (needsFirstWeek ? key === keysOf(source)[0] : isNamed(key));
  const isLate = !partitions && (source.isLate || (reader.exists && total.isLate));
  return {
    day: params?.day,
    isRefresh: Boolean(refresh) && isSelected,
    covers: (key) => isSelected && (!partitions || key === partitions),
    forces: (key) => Boolean(force) && isSelected && (!partitions || key === partitions),
    asks: (key) => (refresh && isRefreshed(key)) || (isLate && isNamed(key)),
  };
}

const hasLostRows = (before, after) =>
  [...before].some(([key, { rows }]) => rows.some((row) => !after.get(key)?.rows.includes(row)));

/** A partition that is blocked keeps its rows through a rebuild of the others. */
function leftByRebuild(partitions, { steps, isComplete }) {
  const isRebuilt = (key) => steps.some((step) => step.partition === key && /written|unchanged/.test(step.outcome));
  return new Map([...partitions].filter(([key]) => !isComplete && !isRebuilt(key)));
}

/** Plays one history on a lake, and compares the lake with the model after every command. */
export class Player {
  /** What has happened so far, for the message of a failure. */
  trace = [];
  model = { loads: new Map(), copy: new Map(), isRewritten: false };

  constructor(path, history, tally) {
    Object.assign(this, { path, history, tally });
    this.project = history.project;
    this.accepted = history.project;
    this.vendor = new Vendor(history.first);
    this.main = storedTables(path);
  }

  note(what, detail) {
    this.trace.push(`${what} ${JSON.stringify(detail, (_, value) => value || (value === 0 ? 0 : undefined))}`);
  }

  async read(tables) {
    const { name, nameWas } = this.project.source;
    const loads = (await tables.read("bronze", name)) ?? (nameWas && (await tables.read("bronze", nameWas)));
    return { loads, copy: await tables.read("silver", "copy") };
  }

  async withLake(branch, work) {
    const lake = await open({ ...declare(this.project, this.vendor), lake: this.path }, { branch });
    return work(lake).finally(() => lake.close());
  }

  /** Gives the run's result, and the model after it. */
  async materialize(options, tables = this.main, branch = undefined) {
    const { project, vendor, model } = this;
    const { source, reader } = project;
    this.note(branch ? "on a branch, materialize" : "materialize", options);
    const before = await this.read(tables);
    vendor.fetched = [];
    // What has a freshness is late after a millisecond.
    await setTimeout(2);
    const result = await this.withLake(branch, (lake) => lake.materialize(options));
    const told = result.steps.map((step) => `${step.asset} ${step.partition} ${step.error?.code ?? step.outcome}`);
    this.note("  gave", { steps: told, fetched: vendor.fetched.map(String) });
    const after = await this.read(tables);

    const stepsOf = (key) => result.steps.filter(({ asset }) => asset === key);
    const steps = stepsOf(`bronze.${source.name}`);
    const run = { ...requestOf(project, options), source, vendor, steps, isOnMain: !branch };
    const isThrough = !steps.some(isRefusal);
    const { columns } = before.loads ?? {};
    const loads = followSource(model.loads, { ...run, isThrough, columns }, chooser(after.loads, fullText));
    const isRewritten = model.isRewritten || hasLostRows(model.loads, loads) || this.isReplacing(loads);
    const isComplete = result.status === "succeeded" && options.select !== `bronze.${source.name}`;
    const reading = { source, reader, loads, steps: stepsOf("silver.copy"), isComplete, isRewritten };
    const known = options.fromScratch ? leftByRebuild(model.copy, reading) : model.copy;
    const copy = reader.exists ? followReader(known, reading, chooser(after.copy, shortText)) : known;
    expectTables(after, { loads, copy });
    if (steps.length > 0 && steps.every(isRefusal) && before.loads.name === after.loads.name)
      expect(after.loads.version, "a refusal changed the table").toBe(before.loads.version);
    return { result, steps, model: { loads, copy, isRewritten } };
  }

  /** An ordinary overwrite is built anew after an edit, even where its rows come out alike. */
  isReplacing(loads) {
    const wasOrdinary = this.model.loads.get(null)?.declared.some(({ write }) => write === "overwrite");
    return Boolean(wasOrdinary) && this.project.source !== this.accepted.source && loads.size > 0;
  }

  async onBranch(options, ending) {
    const tables = storedTables(this.path, "trial");
    const ran = await this.materialize({ ...options, observe: true }, tables, "trial").finally(tables.close);
    expectTables(await this.read(this.main), this.model);
    await this.withLake(undefined, async (lake) => {
      if (ending === "promote" && ran.result.status === "succeeded" && ran.result.steps.length > 0) {
        const refusal = await lake.promote("trial", { params: options.params }).then(
          () => undefined,
          (error) => error,
        );
        this.note("promote", { refusal: refusal?.message });
        if (refusal) expect(refusal.code, refusal.message).toBe("PROMOTION_REFUSED");
        else this.model = ran.model;
        this.tally[refusal ? "promotions refused" : "promoted"]++;
      }
      if ((await lake.branches()).branches.length > 0) await lake.dropBranch("trial");
    });
    expectTables(await this.read(this.main), this.model);
  }

  /** Runs on main. Where it is refused, it takes the advice: it undoes the edit, or rebuilds the reader. */
  async onMain(options) {
    const isEdited = JSON.stringify(this.project.source) !== JSON.stringify(this.accepted.source);
    const { result, steps, model } = await this.materialize(options);
    this.model = model;
    const failed = (code) => result.steps.some(({ error }) => error?.code === code);
    if (result.steps.some(isRefusal)) this.tally.refused++;
    else if (isEdited && result.status === "succeeded")
      this.tally[this.vendor.fetched.length > 0 ? "run" : steps.length > 0 ? "migrated" : "kept"]++;

    const { source, reader } = this.project;
    const isUndone = steps.some(isRefusal) || failed("CHECK_FAILED");
    const readerIsUndone = result.steps.some((step) => step.asset === "silver.copy" && isRefusal(step));
    const { name, nameWas } = source;
    if (isUndone) this.project = { ...this.project, source: { ...this.accepted.source, name, nameWas } };
    if (readerIsUndone) this.project = { ...this.project, reader: this.accepted.reader };
    if (isUndone || readerIsUndone) this.note("undo", { source: isUndone, reader: readerIsUndone });
    const readerRan = result.status === "succeeded" && !options.select;
    this.accepted = { source: this.project.source, reader: readerRan ? reader : this.accepted.reader };
    if (failed("INPUT_REWRITTEN") && !isUndone && !readerIsUndone && reader.readsAdded) {
      this.model = (await this.materialize({ select: "silver.copy", fromScratch: true, params: options.params })).model;
    }
  }

  async upkeep(task) {
    this.note(task, {});
    await this.withLake(undefined, async (lake) => {
      const select = ["bronze.*", ...(this.project.reader.exists ? ["silver.*"] : [])];
      const optimized = task === "vacuum" ? [] : (await lake.optimize({ select })).tables;
      const vacuumed = task === "optimize" ? [] : (await lake.vacuum({ select, retention: "0s", force: true })).tables;
      expect([...optimized, ...vacuumed].filter(({ error }) => error)).toEqual([]);
    });
    expectTables(await this.read(this.main), this.model);
  }

  async edit(edit) {
    const { loads } = await this.read(this.main);
    const isRenamed = loads?.name === this.project.source.name;
    const readerHasRows = [...this.model.copy.values()].some(({ rows, taken }) => taken && rows.length > 0);
    const next = edited(this.project, edit, { isRenamed, readerHasRows });
    const changes = Object.entries(next[edit.table]).filter(
      ([name, value]) => this.project[edit.table][name] !== value,
    );
    this.note(
      `edit ${edit.table}`,
      changes.map(([name, value]) => `${name}: ${value}`),
    );
    this.project = next;
  }

  receive(arrival) {
    this.note("arrives", arrival);
    this.vendor.receive(arrival, this.project.source);
  }

  async play() {
    const { project, first, second, rounds } = this.history;
    this.note("start", { project, first });
    await this.onMain({});
    this.receive(second);
    await this.onMain({ refresh: true });
    for (const { edits, arrivals, run, branch, upkeep } of rounds) {
      for (const edit of edits) await this.edit(edit);
      for (const arrival of arrivals) this.receive(arrival);
      if (upkeep) await this.upkeep(upkeep);
      const options = optionsOf(this.project, run);
      await (branch ? this.onBranch(options, branch) : this.onMain(options));
    }
    await this.onMain({});
  }
}

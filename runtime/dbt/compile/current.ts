import { existsSync } from "node:fs";
import { stableJson } from "../../define/digest.js";
import { MedallionError, toMedallionError } from "../../errors.js";
import type { Project } from "../../project/project.js";
import { Tables } from "../assets/tables.js";
import type { Refusal } from "./adopt.js";
import { type Content, readContent, stampOf } from "./content.js";
import { type Layout, readLayout, type Setting } from "./layout.js";
import { withLock } from "./lock.js";
import { basisOf, buildMirror, questionsOf } from "./mirror.js";
import { dayOf, keepReading, keptReading, manifestFile, ownFolder, type Reading, readSeeds } from "./reading.js";
import { compileArguments, findDbt } from "./run-dbt.js";

/** For this long a compile that failed is not tried again, unless the project changes. */
const RETRY_MS = 30_000;

function withoutDbt(setting: Setting, layout: Layout, { problem, needsTables }: Refusal): MedallionError {
  const quoted = (word: string): string => (/^[\w./=-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  const flags = compileArguments(setting).slice(1).map(quoted);
  // A build does not wait for a seed that is read as a source.
  const steps = needsTables ? ["seed", "build", "compile"] : ["compile"];
  const commands = steps.map((step) => ["dbt", step, ...flags].join(" ")).join("; ");
  const program = [setting.options.command ?? "dbt"].flat()[0];
  const message = `${manifestFile(setting, layout)} ${problem}, and there is no program "${program}" to compile it. In ${setting.folder}, run: ${commands}\nOr put dbt on the PATH (pip install dbt-duckdb), or name it in dbt()'s option command.`;
  return new MedallionError("DBT_MISSING", message);
}

/** Keeps the reading of one dbt project true to its files. */
export class CurrentReading {
  readonly #project: Project;
  readonly #setting: Setting;
  #reading: Reading | undefined;
  #failure: { readonly cause: string; readonly until: number; readonly error: unknown } | undefined;

  constructor(project: Project, setting: Setting) {
    this.#project = project;
    this.#setting = setting;
  }

  /** The reading with the seeds as they are now, or undefined if the project has to be compiled again. */
  async #renewed(reading: Reading | undefined): Promise<Reading | undefined> {
    const setting = this.#setting;
    if (!reading || !existsSync(manifestFile(setting, reading.layout))) return undefined;
    const content = readContent(setting, reading.layout, reading.content);
    if (content.hash !== reading.content.hash) return undefined;
    if (reading.project.isDated && reading.day !== dayOf(Date.now())) return undefined;
    const seeds = await readSeeds(this.#project, setting, reading.layout, reading.project, reading.seeds);
    const tables = new Tables(setting, reading.project, seeds);
    const questions = questionsOf(reading.project);
    const basis = await basisOf(this.#project, tables, questions);
    if (
      basis !== reading.basis &&
      stableJson(await buildMirror(this.#project, tables, questions)) !== stableJson(reading.answers)
    )
      return undefined;
    if (content === reading.content && seeds === reading.seeds && basis === reading.basis) return reading;
    const renewed = { ...reading, content, seeds, basis };
    await keepReading(setting, renewed);
    return renewed;
  }

  async #readAfresh(layout: Layout, content: Content, earlier: Reading | undefined): Promise<Reading> {
    const setting = this.#setting;
    const adopted = await (await import("./adopt.js")).adopt(this.#project, setting, layout, content, earlier);
    const command = findDbt(setting);
    if (!("problem" in adopted) && (adopted.doubts.length === 0 || !command)) return adopted;
    if (!command) throw withoutDbt(setting, layout, adopted as Refusal);
    const guess = "problem" in adopted ? (adopted.guess ?? earlier) : adopted;
    return withLock(ownFolder(setting, layout.targetPath), async () => {
      const kept = keptReading(setting, layout.targetPath);
      const byAnother = kept?.invocation !== earlier?.invocation && (await this.#renewed(kept));
      if (byAnother) return byAnother;
      if (process.stderr.isTTY) process.stderr.write(`Compiling ${setting.folder} with dbt\n`);
      const reading = await (await import("./compile.js")).compile(
        this.#project,
        setting,
        layout,
        content,
        command,
        guess,
      );
      await keepReading(setting, reading);
      return reading;
    });
  }

  async #find(): Promise<Reading> {
    const setting = this.#setting;
    const usual = this.#reading ?? keptReading(setting, process.env.DBT_TARGET_PATH || "target");
    const same = await this.#renewed(usual);
    if (same) return same;
    const layout = await readLayout(setting.folder);
    const kept = keptReading(setting, layout.targetPath);
    const byAnother = kept?.invocation !== usual?.invocation && (await this.#renewed(kept));
    if (byAnother) return byAnother;

    const earlier = kept ?? usual;
    const content = readContent(setting, layout, earlier?.content);
    const cause = (): string =>
      [content.hash, stampOf(manifestFile(setting, layout))?.split(" ", 4), findDbt(setting)].join();
    if (this.#failure?.cause === cause() && Date.now() < this.#failure.until) throw this.#failure.error;
    try {
      const reading = await this.#readAfresh(layout, content, earlier);
      await keepReading(setting, reading);
      // A file that was saved while dbt ran may not be in what it compiled.
      return readContent(setting, layout, content).hash === content.hash ? reading : await this.#findAfter(reading);
    } catch (error) {
      this.#failure = { cause: cause(), until: Date.now() + RETRY_MS, error };
      throw error;
    }
  }

  #findAfter(reading: Reading): Promise<Reading> {
    this.#reading = reading;
    return this.#find();
  }

  /** Its `project` and `seeds` stay the same objects until they change. One call runs at a time. */
  async get(): Promise<Reading> {
    try {
      this.#reading = await this.#find();
      return this.#reading;
    } catch (error) {
      throw toMedallionError(error, "DBT_FAILED");
    }
  }
}

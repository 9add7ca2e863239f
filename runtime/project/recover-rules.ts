import type { AssetDefinition, Write } from "../define/asset.js";
import { LAYERS } from "../define/asset.js";
import type { TableState } from "../delta/table-state.js";
import { columnsOf } from "../delta/table-state.js";
import type { Rules } from "../ledger/rules.js";
import { rulesDigest } from "../ledger/rules.js";
import type { Project } from "./project.js";

// The first release stored only a digest of an asset's rules. To judge an edit they are worked out again, by trying
// what they may have been: the table gives the partitioning and the layout, and the entry the inputs.

type Inputs = Rules["inputs"];

const MOST_TRIES = 200_000;
const LONGEST_WINDOW = 400;
const LONGEST_KEY = 3;

function* keyLists(names: readonly string[], length: number): Generator<string[]> {
  if (length === 0) {
    yield [];
    return;
  }
  for (const name of names)
    for (const rest of keyLists(
      names.filter((other) => other !== name),
      length - 1,
    ))
      yield [name, ...rest];
}

function keyedWrites(keys: readonly string[], state: TableState): Write[] {
  const isHistory = columnsOf(state).some(({ name }) => name === "valid_from");
  const modes = isHistory ? (["history", "merge"] as const) : (["merge"] as const);
  return modes.flatMap((mode) => [false, true].map((deleteMissing) => ({ mode, keys, deleteMissing })));
}

/** Every way to pick one choice for each alias. */
function* combinations(choices: readonly (readonly [string, readonly Inputs[string][]])[]): Generator<Inputs> {
  const [first, ...others] = choices;
  if (!first) {
    yield {};
    return;
  }
  for (const rest of combinations(others)) for (const choice of first[1]) yield { ...rest, [first[0]]: choice };
}

/** The keys of the lake's tables, declared or not, by their ids. */
async function keysById(project: Project): Promise<Map<string, string[]>> {
  const stored = await Promise.all(
    LAYERS.map(async (layer) => (await project.lake.list(layer)).map((name) => `${layer}.${name}`)),
  );
  const externals = (await project.graph()).assets.filter(({ body }) => body.kind === "external");
  const tables = [
    ...stored.flat().map((key) => ({ key, table: project.mainTable(key) })),
    ...externals.map((asset) => ({ key: asset.key, table: project.tableOf(asset) })),
  ];
  const found = new Map<string, string[]>();
  for (const { key, table } of tables) {
    const id = (await table.refresh().catch(() => undefined))?.table;
    if (id !== undefined) found.set(id, [...(found.get(id) ?? []), key]);
  }
  return found;
}

/** The likeliest first: each round widens one part of the search, and holds the others to their usual values. */
function* candidates(
  present: Rules,
  state: TableState,
  keysByAlias: ReadonlyMap<string, readonly string[]>,
  timezone: string,
): Generator<Rules> {
  const { scheme } = state;
  const grain = scheme?.kind === "keys" ? undefined : scheme?.kind;
  const partitionBy = state.metaData.partitionColumns.filter((name) => name !== scheme?.column);
  const plainModes = ["overwrite", "append", "append-new", "ignore", "error"] as const;
  const usualWrites = [
    ...plainModes.map((mode) => ({ mode })),
    ...("keys" in present.write ? keyedWrites(present.write.keys, state) : []),
  ];
  const usualZones = [...new Set([present.periods?.[1] ?? timezone, timezone, "UTC"])];
  const choicesFor = (alias: string, more: readonly number[] = []): readonly [string, Inputs[string][]] => {
    const windows = new Set([present.inputs[alias]?.[1] ?? 0, 0, "added" as const, ...more]);
    return [
      alias,
      [...windows].flatMap((window) => (keysByAlias.get(alias) ?? []).map((key) => [key, window] as const)),
    ];
  };
  const aliases = [...keysByAlias.keys()];
  const usualChoices = aliases.map((alias) => choicesFor(alias));
  function* round(writes: readonly Write[], choices: typeof usualChoices, zones: readonly string[]): Generator<Rules> {
    let tries = 0;
    for (const inputs of combinations(choices)) {
      for (const write of writes) {
        for (const zone of grain ? zones : [""]) {
          if (tries++ > MOST_TRIES) return;
          yield { write, partitionBy, inputs, column: scheme?.column, periods: grain && [grain, zone] };
        }
      }
    }
  }
  // With many inputs the combinations are too many, so the overwrite that read them all plainly gets a try of its own.
  yield* round(
    usualWrites,
    usualChoices.map(([alias, choices]) => [alias, choices.filter(([, window]) => window === 0).slice(0, 1)]),
    usualZones,
  );
  yield* round(usualWrites, usualChoices, usualZones);
  if (grain) yield* round(usualWrites, usualChoices, Intl.supportedValuesOf("timeZone"));
  const windows = Array.from({ length: LONGEST_WINDOW }, (_, index) => index + 1);
  for (const varied of scheme ? aliases : [])
    yield* round(
      usualWrites,
      aliases.map((alias) => choicesFor(alias, alias === varied ? windows : [])),
      usualZones,
    );
  const names = columnsOf(state).map(({ name }) => name);
  for (let length = 1; length <= LONGEST_KEY && names.length ** length <= MOST_TRIES; length++)
    yield* round(
      [...keyLists(names, length)].flatMap((keys) => keyedWrites(keys, state)),
      usualChoices,
      usualZones,
    );
}

async function search(
  project: Project,
  asset: AssetDefinition,
  state: TableState,
  id: string,
): Promise<Rules | undefined> {
  const present = project.codeOf(asset).declared as Rules;
  const entry = [...state.partitions.values()].find((record) => record.entry?.code === id)?.entry;
  if (!entry) return undefined;
  const known = Object.keys(entry.inputs).length > 0 ? await keysById(project) : new Map<string, string[]>();
  const keysByAlias = new Map<string, string[]>();
  for (const [alias, { table }] of Object.entries(entry.inputs)) {
    const found = known.get(table ?? "") ?? [];
    const declared = asset.inputs.flatMap((input) => (input.alias === alias ? input.asset.key : []));
    // A table that is gone was often named as its alias is.
    const guesses = found.length > 0 ? [] : LAYERS.map((layer) => `${layer}.${alias}`);
    keysByAlias.set(alias, [...new Set([...found, ...declared, ...guesses])]);
  }
  const wanted = state.codes.get(id)?.rules;
  for (const rules of candidates(present, state, keysByAlias, project.timezone))
    if (rulesDigest(rules) === wanted) return rules;
  return undefined;
}

const searches = new WeakMap<AssetDefinition, Map<string, Promise<Rules | undefined>>>();

/** By digest: the rules of the table's entries that differ from today's, and that the ledger lacks in the clear. */
export async function recoverRules(
  project: Project,
  asset: AssetDefinition,
  state: TableState | undefined,
): Promise<Map<string, Rules> | undefined> {
  const present = project.codeOf(asset).rules;
  const unknown = [...(state?.codes ?? [])].filter(([, code]) => !code.declared && code.rules !== present);
  if (!state || unknown.length === 0) return undefined;
  const started = searches.get(asset) ?? new Map<string, Promise<Rules | undefined>>();
  searches.set(asset, started);
  const recovered = new Map<string, Rules>();
  for (const [id, { rules: digest }] of unknown) {
    if (!started.has(id)) started.set(id, search(project, asset, state, id));
    const rules = await started.get(id);
    if (rules) recovered.set(digest, rules);
  }
  return recovered;
}

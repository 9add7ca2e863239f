import { expect } from "vitest";
import { keysOf, rowsOf, tokenOf } from "./declarations.js";
import { isDividedAlike, isOrdinary, sourceVerdict } from "./verdicts.js";
import { audited, isMisfit, isNegative, loaded } from "./write-modes.js";

/*
 * The model of the source's table is a Map of its partitions. Each has its rows, the declarations that it may be
 * stored under, and what its last fetch saw. A run that passes a partition by, or fails in it, may or may not record
 * a declaration or a baseline there, so the model keeps all the values that are possible. `failedDays` has the
 * parameter of each refresh that has failed since the last fetch. `mayStartOver` marks the partitions of a table that
 * held no row when it met an edit that need not be accepted. Nothing is at risk then, so it may be built from scratch.
 */
export const isRefusal = ({ error }) => /ROWS_AT_RISK|SCHEMA_CHANGED/.test(error?.code);
const EMPTY = { rows: [], quarantined: [] };

const mayDiffer = (possible, value) =>
  value !== undefined && possible.some((old) => old !== undefined && old !== value);
const mustDiffer = (possible, value) => value !== undefined && possible.every((old) => mayDiffer([old], value));

/** A value is taken as the baseline only where none is stored. One that is no longer declared may be forgotten. */
function withBaseline(possible, value, isSure) {
  if (value === undefined) return [...possible, undefined];
  return possible.flatMap((old) => (old !== undefined ? [old] : isSure ? [value] : [undefined, value]));
}

const differs = (how, fetch, now) => ["token", "day", "version"].some((name) => how(fetch[name], now[name]));

function isDue(how, { last, lastPlain }, source, now, isPlain) {
  if (!differs(how, last, now)) return false;
  return source.write === "append" && isPlain && lastPlain ? differs(how, lastPlain, now) : true;
}

function mayFetch(old, source, now, { isPlain, isForced, isAsked }) {
  if (isForced || isDue(mayDiffer, old, source, now, isPlain)) return true;
  if (now.day !== undefined && !isPlain && old.last.day.includes(undefined)) return true;
  const isRefreshed = isAsked || old.failedDays.includes(now.day);
  if (source.write === "append") return isRefreshed && !source.observes;
  return isRefreshed || source.grain === "whole";
}

function mustFetch(old, source, now, { isPlain, isForced, isAsked }) {
  if (/ignore|error/.test(source.write)) return false;
  if (isForced || (isAsked && !source.observes)) return true;
  if (!isPlain && !old.last.day.includes(now.day)) return true;
  // A version that was raised in a run with a parameter has had its run.
  const plain = old.lastPlain ?? old.formerPlain;
  const lastPlain = plain && { ...plain, version: old.last.version };
  return isDue(mustDiffer, { ...old, lastPlain }, source, now, isPlain);
}

function expectFailureToHaveCause({ error }, { source, stored }, old, load) {
  const causes = [
    source.check === "fail" && [...load, ...stored].some(isNegative) && error.code === "CHECK_FAILED",
    !source.onInvalid && load.some(isMisfit) && /0\.5/.test(error.message),
    source.write === "error" && old && /"error"/.test(error.message),
  ];
  expect(causes.some(Boolean), `a failure with no cause: ${error.code} ${error.message}`).toBe(true);
}

/** What the partition may hold after a run that did not fail in it. */
function outcomesOf(old, source, load, isFetched, isAllowed) {
  if (!old) return [isFetched ? loaded(EMPTY, source, load) : EMPTY];
  const kept = audited(old, source);
  if (!isFetched || /ignore|error/.test(source.write)) {
    return isFetched && old.declared.some(isOrdinary) ? [...kept, loaded(EMPTY, source, load)] : kept;
  }
  // An ordinary overwrite can be made again, so a new mode may start from its rows or from none.
  const afresh = old.declared.some(isOrdinary) ? [loaded(EMPTY, source, load)] : [];
  return [...kept.map((held) => (isAllowed ? loaded(held, source, load) : held)), ...afresh];
}

/** Gives the partition after a run. `choose` picks, of the outcomes that are right, the one that the lake has. */
function followPartition(old, key, run, choose) {
  const { source, vendor, day = source.day, isOnMain } = run;
  const steps = run.steps.filter(({ partition }) => partition === key);
  const failure = steps.find(({ error }) => error);
  const load = rowsOf(source, vendor.loadOf(key), day).map((row) => ({ ...row, serial: vendor.nextSerial() }));
  const now = {
    token: source.observes ? tokenOf(vendor.loadOf(key), day) : undefined,
    day: source.hasParam ? day : undefined,
    version: source.version,
  };
  const request = { isPlain: day === source.day, isForced: run.forces(key), isAsked: run.asks(key) };
  const isFetched = !failure && vendor.fetched.includes(key);
  const isDone = !failure && run.isThrough && (isFetched || (run.covers(key) && keysOf(source).includes(key)));

  if (failure && isRefusal(failure)) expect(vendor.fetched, "a refused body ran").not.toContain(key);
  else if (failure) expectFailureToHaveCause(failure, run, old, load);
  if (isDone && !isFetched) {
    const isMissed = !old || mustFetch(old, source, now, { ...request, isAsked: request.isAsked && run.isRefresh });
    expect(isMissed, `the load of ${key} was due, and was not fetched`).toBe(false);
  }
  if (!old && !isFetched) return undefined;

  const isAllowed = !old || mayFetch(old, source, now, request);
  const { rows, quarantined } = choose(
    isDone || isFetched ? outcomesOf(old, source, load, isFetched, isAllowed) : [old, ...audited(old, source)],
  );
  if (isDone && source.check === "fail") expect(rows.filter(isNegative), "published bad rows").toEqual([]);
  if (isFetched && !(old && /ignore|error/.test(source.write))) {
    const last = { token: [now.token], day: [now.day], version: [now.version] };
    const lastPlain = request.isPlain ? last : source.write === "append" ? old?.lastPlain : undefined;
    return { rows, quarantined, declared: [source], last, lastPlain, formerPlain: old?.formerPlain, failedDays: [] };
  }
  if (failure && isRefusal(failure)) return old;
  const isFailedRefresh = failure && (request.isAsked || request.isForced);
  const failedDays = isFailedRefresh ? [...old.failedDays, now.day] : old.failedDays;
  const isSure = isDone && isOnMain && request.isPlain;
  // A load that was ignored counts as taken.
  const ignored = (name) => (source.write === "ignore" && steps.length > 0 ? [now[name]] : []);
  // The token that a plain run sees is no baseline for a load that had another parameter.
  const wasPlain = (fetch) => fetch.day.every((was) => was === undefined || was === source.day);
  const rebased = (fetch) => ({
    token: [...withBaseline(fetch.token, now.token, isSure && wasPlain(fetch)), ...ignored("token")],
    day: [...withBaseline(fetch.day, source.hasParam ? source.day : undefined, isSure), ...ignored("day")],
    version: [...fetch.version, ...ignored("version")],
  });
  const declared = isDone ? [source] : [...old.declared, source];
  const lastPlain = old.lastPlain && rebased(old.lastPlain);
  return { ...old, rows, quarantined, declared, last: rebased(old.last), lastPlain, failedDays };
}

/** Gives whether the edit had to be accepted. */
function expectRightVerdict(partitions, { source, steps, columns, covers, isThrough }) {
  const verdicts = [...partitions].map(([key, { declared, rows }]) => ({
    key,
    all: declared.map((was) => sourceVerdict(was, source, rows, columns)),
  }));
  const refusal = steps.find(isRefusal);
  const isHarmless = verdicts.every(({ all }) => all.every((verdict) => verdict === "accept"));
  if (refusal) expect(isHarmless, `a harmless edit was refused: ${refusal.error.message}`).toBe(false);
  const isAccepted = (key) =>
    isThrough &&
    (covers(key) || (steps.length > 0 && !keysOf(source).includes(key))) &&
    !steps.some(({ error }) => error);
  for (const { key, all } of verdicts) {
    const isHarmful = all.every((verdict) => verdict === "refuse");
    const isInSet = keysOf(source).includes(key) || !isDividedAlike(partitions.get(key).declared[0], source);
    expect(isHarmful && isInSet && isAccepted(key), `an edit that harms ${key} was accepted`).toBe(false);
  }
  return isHarmless;
}

export function followSource(partitions, run, choose) {
  const { source, steps, vendor } = run;
  const isHarmless = expectRightVerdict(partitions, run);
  const loadedKeys = steps
    .filter(({ error }) => !error)
    .map(({ partition }) => partition)
    .filter((key) => vendor.fetched.includes(key));
  const hasWritten = loadedKeys.length > 0;
  const isReplaced = ({ declared, rows }) =>
    hasWritten &&
    !declared.some((was) => isDividedAlike(was, source)) &&
    (rows.length === 0 || declared.some(isOrdinary));
  const stored = [...partitions.values()].flatMap(({ rows, quarantined }) => [...rows, ...quarantined]);
  const next = new Map([...partitions].filter(([, partition]) => !isReplaced(partition)));
  if (hasWritten && !isHarmless && stored.length === 0)
    for (const [key, partition] of next) next.set(key, { ...partition, mayStartOver: true });
  // An empty table that may have started over may also remember its last plain load.
  const startingOver = new Map([...next].filter(([key, { mayStartOver }]) => mayStartOver && loadedKeys.includes(key)));
  for (const key of startingOver.keys()) next.delete(key);
  for (const key of new Set([...keysOf(source), ...next.keys()])) {
    const partition = followPartition(next.get(key), key, { ...run, stored }, (outcomes) => choose(key, outcomes));
    const former = startingOver.get(key);
    if (partition) next.set(key, former ? { ...partition, formerPlain: former.lastPlain } : partition);
  }
  return next;
}

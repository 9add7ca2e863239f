import { parseArgs } from "node:util";
import { claimLake, defaultLake, firstFipeMonth, modeOf, ROWS_OF, resolveLake } from "./lakes.js";
import { pipelines } from "./pipelines.js";
import { lastLake, rememberLake, runningSessions } from "./sessions.js";

/** `npm start` sets it to its lake, for itself and its children, whose addresses it has already chosen. */
export const JOINED = "MEDALLION_DEMO_LAKE";

const READING_COMMANDS = ["status", "plan", "query", "check"];

/**
 * Gives the lake that a `medallion` command is about, and sets the addresses of the stand-ins that may fill it.
 * That is the lake that was asked for, or else that of the running `npm start`, or else that of the last one.
 */
export function joinDemo(): string {
  const joined = process.env[JOINED];
  if (joined) return joined;

  const { values, positionals } = parseArgs({
    strict: false,
    options: { lake: { type: "string" }, branch: { type: "string" }, config: { type: "string" } },
  });
  const asked = typeof values.lake === "string" ? values.lake : process.env.MEDALLION_LAKE;
  const running = runningSessions();
  const variables = pipelines.flatMap(({ addresses }) => Object.keys(addresses));
  const setByUser = variables.filter((variable) => process.env[variable]);

  const lake = asked
    ? resolveLake(asked, process.cwd())
    : (running.at(-1)?.lake ?? lastLake() ?? defaultLake(setByUser.length > 0 ? "live" : "sample"));
  const mode = modeOf(lake) ?? (setByUser.length > 0 ? "live" : running.at(-1)?.mode);
  if (mode === undefined) return lake;
  if (!READING_COMMANDS.includes(positionals[0] ?? "")) {
    claimLake(lake, mode);
    if (!asked) rememberLake(lake);
  }

  for (const variable of mode === "live" ? [] : setByUser) {
    console.warn(
      `${variable} is ignored, since ${lake} takes rows only from ${ROWS_OF[mode]}. Choose another with --lake.`,
    );
    delete process.env[variable];
  }
  // A lake's own stand-ins know its files and how far its sample has advanced, so no others will do while they run.
  const own = running.filter((session) => session.lake === lake);
  const suppliers = (own.length > 0 ? own : running).filter((session) => session.mode === mode);
  for (const { env } of suppliers.reverse()) {
    for (const [variable, address] of Object.entries(env)) process.env[variable] ||= address;
  }
  const firstMonth = firstFipeMonth(lake);
  if (firstMonth) process.env.FIPE_FROM ||= firstMonth;
  process.env[JOINED] = lake;
  return lake;
}

// Progress goes to standard error: one live line on a terminal, and a plain line now and then in a pipe.
const live = process.stderr.isTTY && process.env.TERM !== "dumb";

/** @type {Set<{ title: string, detail: string, started: number }>} */
const active = new Set();
/** @type {NodeJS.Timeout | undefined} */
let timer;

/** @param {number} started */
const since = (started) => `${Math.round((Date.now() - started) / 1000)}s`;

/** @param {string} line */
export function say(line) {
  process.stderr.write(`${live ? "\r\x1b[K" : ""}${line}\n`);
}

function showActive() {
  const line = [...active].map(({ title, detail, started }) => `${title}${detail} (${since(started)})`).join("; ");
  if (live) process.stderr.write(`\r\x1b[K${`  ${line}`.slice(0, (process.stderr.columns || 80) - 1)}`);
  else say(`  ${line}`);
}

/**
 * Shows a step for as long as it works.
 * @param {string} title
 * @param {(report: (detail: string) => void) => Promise<void>} work
 */
export async function step(title, work) {
  const state = { title, detail: "", started: Date.now() };
  active.add(state);
  if (!live) say(`${title}...`);
  timer ??= setInterval(showActive, live ? 250 : 15_000);
  try {
    await work((detail) => {
      state.detail = `: ${detail}`;
    });
    say(`${title}: done in ${since(state.started)}`);
  } finally {
    active.delete(state);
    if (active.size === 0) {
      clearInterval(timer);
      timer = undefined;
    }
  }
}

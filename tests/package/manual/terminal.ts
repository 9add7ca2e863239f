import { stripVTControlCharacters } from "node:util";
import { python } from "../../support/prerequisites.js";
import { start } from "../shell.js";

// Node cannot open a terminal, and Medallion prints its tables only on one.
const IN_TERMINAL = "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";

/** What stays on the screen: the live view of a run erases its own lines. */
function screenOf(printed: string): string[] {
  let screen = "";
  for (const [index, part] of printed.split("\x1b[").entries()) {
    const erased = Number(/^(\d+)F/.exec(part)?.[1] ?? 0);
    if (index > 0 && erased > 0) screen = screen.replace(new RegExp(`([^\\n]*\\n){${erased}}$`), "");
    screen += stripVTControlCharacters(index > 0 ? `\x1b[${part}` : part);
  }
  return screen.trimEnd().split(/ *\r?\n/);
}

/** Starts shell commands as if a person had typed them. */
export function typeCommands(lines: readonly string[], cwd: string, env: NodeJS.ProcessEnv) {
  const script = ["stty cols 120", ...lines].join("\n");
  const running = start([python as string, "-c", IN_TERMINAL, "sh", "-ec", script], {
    cwd,
    env: { ...env, TERM: "xterm", NO_COLOR: "1", npm_config_progress: "false" },
  });
  return { ...running, screen: () => screenOf(running.output.stdout + running.output.stderr) };
}

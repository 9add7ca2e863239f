import { runCli } from "./program.js";

// A reader such as `head` may leave early. The work goes on, since a run must not die with its output.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });
}

const status = await runCli(process.argv.slice(2));
// A body may have left a socket or a timer behind, so leave as soon as the output has gone.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write("", resolve))),
);
process.exit(status);

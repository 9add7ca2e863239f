// Fetches what only the Spark tests need.
import { SetupError } from "./setup/commands.mjs";
import { say } from "./setup/progress.mjs";
import { ensureSpark } from "./setup/spark.mjs";

await ensureSpark().catch((error) => {
  if (!(error instanceof SetupError)) throw error;
  say(error.message);
  process.exit(1);
});

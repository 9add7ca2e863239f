// Fetches what only the Spark tests need.
import { exitOnSetupError } from "./setup/commands.mjs";
import { ensureSpark } from "./setup/spark.mjs";

await ensureSpark().catch(exitOnSetupError);

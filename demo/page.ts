import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type * as Server from "../ui/server/listen.js";
import { clone } from "./notes.js";
import type { StartOptions } from "./options.js";
import type { Services } from "./services.js";

/** Serves the UI and runs the schedules. On the sample, the page says that it is made up, and can move it forward. */
export async function servePage({ lake, port, source }: StartOptions, services: Services): Promise<Server.Listening> {
  // From the bundle, since compiling the sources would add seconds to a first start.
  const { listen }: typeof Server = await import(pathToFileURL(join(clone, "dist/listen.js")).href);
  const sample = source.mode === "sample" && {
    banner: "The data is made up: local stand-ins are serving a generated sample.",
    actions: [
      {
        name: "advance",
        label: "New data arrives",
        description: "Moves the stand-ins forward, so that what reads them turns stale.",
        run: async (): Promise<string> => (await services.advance()).join(" "),
      },
    ],
  };
  return listen({ config: join(clone, "demo.config.ts"), lake, ...sample }, { port, anyPort: port === undefined });
}

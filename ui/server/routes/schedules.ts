import { object, text } from "../../api/json-schema.js";
import { Started } from "../../api/runs.js";
import { SchedulesView } from "../../api/schedules.js";
import type { Routes } from "../context.js";
import { schemasFor } from "../route-schema.js";

const schema = schemasFor("Schedules");
const params = object({ name: text });

export const scheduleRoutes: Routes = (app, { access, definitions, monitor }) => {
  const all = async (): Promise<SchedulesView> => ({ schedules: await definitions.workspace.schedules.list() });

  app.get("/api/schedules", { schema: schema("The schedules, and when each fires", SchedulesView) }, all);

  for (const [verb, summary] of Object.entries({ pause: "Pause a schedule", resume: "Let a schedule fire again" })) {
    app.post(
      `/api/schedules/:name/${verb}`,
      { schema: schema(summary, SchedulesView, { params }) },
      async ({ params: { name } }) => {
        await definitions.workspace.schedules.setPaused(name, verb === "pause");
        monitor.nudge();
        return all();
      },
    );
  }

  app.post(
    "/api/schedules/:name/run",
    { schema: schema("Start a schedule's run now", Started, { params, status: 202 }) },
    async (request, reply) => {
      const run = await definitions.startRun(({ schedules }) =>
        schedules.runNow(request.params.name, access.nameOf(request)),
      );
      reply.code(202);
      return run;
    },
  );
};

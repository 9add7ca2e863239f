import type { SchedulesView, Started } from "../../api/index.js";
import type { Routes } from "../context.js";
import { object, schemasFor, text } from "../schemas/json-schema.js";
import * as schemas from "../schemas/runs.js";

type OfSchedule = { Params: { name: string } };

const schema = schemasFor("Schedules");
const params = object<OfSchedule["Params"]>({ name: text });

export const scheduleRoutes: Routes = (app, { access, definitions, monitor }) => {
  const all = async (): Promise<SchedulesView> => ({ schedules: await definitions.workspace.schedules.list() });

  app.get("/api/schedules", { schema: schema("The schedules, and when each fires", schemas.schedules) }, all);

  for (const [verb, summary] of Object.entries({ pause: "Pause a schedule", resume: "Let a schedule fire again" })) {
    app.post<OfSchedule>(
      `/api/schedules/:name/${verb}`,
      { schema: schema(summary, schemas.schedules, { params }) },
      async ({ params: { name } }) => {
        await definitions.workspace.schedules.setPaused(name, verb === "pause");
        monitor.nudge();
        return all();
      },
    );
  }

  app.post<OfSchedule>(
    "/api/schedules/:name/run",
    { schema: schema("Start a schedule's run now", schemas.started, { params, status: 202 }) },
    async (request, reply): Promise<Started> => {
      const run = await definitions.startRun(({ schedules }) =>
        schedules.runNow(request.params.name, access.nameOf(request)),
      );
      reply.code(202);
      return run;
    },
  );
};

import type { Static } from "@sinclair/typebox";
import type { ScheduleRecord } from "../../runtime/api/internal.js";
import {
  boolean,
  integer,
  list,
  object,
  objectOf,
  optional,
  orNull,
  text,
  textOf,
  texts,
  time,
} from "./json-schema.js";
import { runStatus } from "./status.js";

export type ScheduleView = ScheduleRecord;

export const scheduleView = objectOf<ScheduleView>()({
  name: text,
  cron: orNull(text),
  every: orNull(text),
  timezone: text,
  select: texts,
  upkeep: optional(list(textOf<NonNullable<ScheduleView["upkeep"]>[number]>())),
  paused: boolean,
  nextTick: orNull(time),
  lastTick: orNull(time),
  lastRun: orNull(object({ id: text, status: runStatus, steps: orNull(integer) })),
});

export const SchedulesView = object({ schedules: list(scheduleView) });
export type SchedulesView = Static<typeof SchedulesView>;

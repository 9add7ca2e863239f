import { defineConfig } from "medallion";
import type { Task } from "../workloads.js";
import { PROJECTS } from "./projects.js";

const task = JSON.parse(process.env.BENCH_TASK ?? "") as Task;

export default defineConfig({ lake: task.lake, assets: PROJECTS[task.workload]?.(task) ?? [] });

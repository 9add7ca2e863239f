import type { Routes } from "../context.js";
import { artifactRoutes } from "./artifacts.js";
import { assetRoutes } from "./assets.js";
import { branchRoutes } from "./branches.js";
import { checkRoutes } from "./check.js";
import { docsRoutes } from "./docs.js";
import { graphRoutes } from "./graph.js";
import { historyRoutes } from "./history.js";
import { ingestionRoutes } from "./ingestion.js";
import { lineageRoutes } from "./lineage.js";
import { monitoringRoutes } from "./monitoring.js";
import { pageRoutes } from "./page.js";
import { profileRoutes } from "./profile.js";
import { queryRoutes } from "./queries.js";
import { runRoutes } from "./runs.js";
import { scheduleRoutes } from "./schedules.js";
import { sessionRoutes } from "./session.js";

/** The docs come first, since they describe only the routes after them. */
export const ROUTES: readonly Routes[] = [
  docsRoutes,
  graphRoutes,
  assetRoutes,
  historyRoutes,
  branchRoutes,
  lineageRoutes,
  profileRoutes,
  checkRoutes,
  runRoutes,
  artifactRoutes,
  scheduleRoutes,
  ingestionRoutes,
  queryRoutes,
  sessionRoutes,
  monitoringRoutes,
  pageRoutes,
];

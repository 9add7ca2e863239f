import {
  CalendarClock,
  ChartColumn,
  Database,
  GitBranch,
  History,
  type LucideIcon,
  SquareTerminal,
  Timer,
  Workflow,
} from "lucide-react";

/** Only the lineage page is in the first download. */
export const load = {
  asset: () => import("../asset/asset-page.js"),
  freshness: () => import("../freshness/freshness-page.js"),
  runs: () => import("../runs/runs-page.js"),
  run: () => import("../runs/run-page.js"),
  schedules: () => import("../schedules/schedules-page.js"),
  branches: () => import("../branches/branches-page.js"),
  branch: () => import("../branches/branch-page.js"),
  ingestion: () => import("../ingestion/ingestion-page.js"),
  sql: () => import("../sql/sql-page.js"),
  reports: () => import("../reports/reports-page.js"),
  report: () => import("../reports/report-page.js"),
};

interface Section {
  readonly href: string;
  readonly label: string;
  readonly icon: LucideIcon;
  readonly preload?: () => unknown;
}

export const SECTIONS: readonly Section[] = [
  { href: "/", label: "Lineage", icon: Workflow },
  { href: "/freshness", label: "Freshness", icon: Timer, preload: load.freshness },
  { href: "/runs", label: "Runs", icon: History, preload: load.runs },
  { href: "/schedules", label: "Schedules", icon: CalendarClock, preload: load.schedules },
  { href: "/branches", label: "Branches", icon: GitBranch, preload: load.branches },
  { href: "/ingestion", label: "Ingestion", icon: Database, preload: load.ingestion },
  { href: "/sql", label: "SQL", icon: SquareTerminal, preload: load.sql },
  { href: "/reports", label: "Reports", icon: ChartColumn, preload: load.reports },
];

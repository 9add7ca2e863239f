/**
 * The contract between the server and the page. This file gives only types, which keeps TypeBox out of the page.
 * The server takes the schemas from the files beside it.
 *
 * URLs are relative to the page's `<base href>`. Any other GET that accepts HTML gives index.html, so every view can
 * have a URL outside api/, docs, metrics and healthz. A failure is an `ErrorBody`. Times are ISO 8601 strings.
 * A POST sends JSON. All need a viewer, and those marked * an operator; api/session needs neither.
 *
 *   GET    api/session                              Session
 *   POST   api/session                              SignIn -> Session, and a cookie
 *   DELETE api/session                              Session
 * * POST   api/actions/:name                        ActionResult
 *   GET    api/events                               text/event-stream: each message's data is a ServerEvent
 *
 *   GET    api/graph                                GraphView
 *   GET    api/status?select=                       Status
 *   GET    api/selection?select=                    SelectionView
 *   GET    api/check?select=                        CheckReport
 *   GET    api/cross-check?name=                    CrossCheckView
 * * POST   api/observe                              asks the sources now -> GraphView
 *   GET    api/freshness                            FreshnessView
 *   GET    api/assets/:key                          AssetView
 *   GET    api/assets/:key/partitions               PartitionsView
 *   GET    api/assets/:key/partition?key=           PartitionView
 *   GET    api/assets/:key/preview?partition=&limit=      Rows
 *   GET    api/assets/:key/quarantine?partition=&limit=&check=   Rows
 *   GET    api/assets/:key/failed-rows?run=&partition=&check=    Rows
 *   GET    api/assets/:key/code                     CodeView
 *   GET    api/assets/:key/lineage?column=          ColumnLineage
 *   GET    api/assets/:key/checks                   ChecksView
 *   GET    api/assets/:key/versions                 VersionsView
 *   GET    api/assets/:key/history?limit=           History
 *   GET    api/assets/:key/diff?from=&to=&key=&samples=&branch=   Diff
 * * POST   api/assets/:key/restore                  RestoreRequest -> RestoreResult
 *   GET    api/branches                             BranchList
 *   GET    api/branches/:name/promotion             Promotion: what promoting would do
 * * POST   api/branches/:name/promote               PromoteRequest -> Promotion, or 409 if something has moved
 * * DELETE api/branches/:name, …/tables/:key        Dropped
 *   GET    api/branches/:name/diff?samples=         BranchDiff; and as text/markdown from …/diff/markdown
 *
 *   POST   api/plan                                 RunRequest -> PlanView
 * * POST   api/runs                                 RunRequest -> 202 Started
 *   GET    api/runs?limit=&asset=&schedule=&status=&since=&until=&retryOf=&before=&details=   RunsView
 *   GET    api/runs/:id                             RunView
 *   GET    api/runs/:id/outline                     RunOutline
 *   GET    api/runs/:id/steps?asset=&partition=&state=&sort=&offset=&limit=   StepsView
 *   GET    api/runs/:id/assets                      AssetTotalsView
 *   GET    api/runs/:id/logs?after=                 LogsView
 *   GET    api/runs/:id/artifacts                   ArtifactsView
 * * POST   api/runs/:id/cancel                      202 Started
 * * POST   api/runs/:id/retry                       202 Started, with the new run's id
 *   GET    api/schedules                            SchedulesView
 * * POST   api/schedules/:name/pause, /resume       SchedulesView
 * * POST   api/schedules/:name/run                  202 Started
 *
 *   GET    api/catalog                              CatalogView
 *   POST   api/query                                QueryRequest -> an array of rows, as `medallion query` prints it
 *   POST   api/query/table                          QueryRequest -> Rows: typed columns, and cut at the row limit
 *   POST   api/query/csv                            QueryRequest -> text/csv
 *   GET    api/reports                              ReportsView
 *   GET    api/reports/:name?<filter>=<value>       ReportView. An empty value is "All"; an absent one, the default
 *
 *   GET    api/ingestion                            IngestionView
 *   GET    api/ingestion/logs?schema=&table=&limit= IngestionLogsView
 * * POST   api/ingestion                            NewIngestionRow -> 201 IngestionTable
 * * PATCH  api/ingestion/:schema/:table             IngestionEdit -> IngestionTable
 * * PATCH  api/ingestion/:schema/:table/activate, /deactivate   IngestionTable
 * * DELETE api/ingestion/:schema/:table             IngestionView. Its Delta tables stay
 *          A row that is added or edited is tried on the database: a bad one gives 400, and a database that is down 503.
 */

export type * from "./assets.js";
export type * from "./branches.js";
export type * from "./check.js";
export type * from "./graph.js";
export type * from "./history.js";
export type * from "./ingestion.js";
export type * from "./lineage.js";
export type * from "./problems.js";
export type * from "./queries.js";
export type * from "./reports.js";
export type * from "./runs.js";
export type * from "./schedules.js";
export type * from "./session.js";
export type * from "./status.js";

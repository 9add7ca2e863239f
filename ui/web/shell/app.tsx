import "./shell.css";
import { useQuery } from "@tanstack/react-query";
import { Compass } from "lucide-react";
import { lazy, type ReactNode, Suspense, useDeferredValue } from "react";
import { Link, Route, Switch, useLocation } from "wouter";
import { Empty, Loaded, Loading } from "../components/feedback.js";
import { Page } from "../components/page.js";
import { Toasts } from "../components/toasts.js";
import { sessionQuery } from "../data/queries.js";
import { LineagePage } from "../lineage/lineage-page.js";
import { PlanDialog } from "../materialize/plan-dialog.js";
import { CrashGuard } from "./crash-guard.js";
import { Header } from "./header.js";
import { Notices } from "./notices.js";
import { load } from "./sections.js";
import { SignInPage } from "./sign-in.js";

const AssetPage = lazy(load.asset);
const RunPage = lazy(load.run);
const ReportPage = lazy(load.report);
const FreshnessPage = lazy(load.freshness);
const RunsPage = lazy(load.runs);
const SchedulesPage = lazy(load.schedules);
const BranchesPage = lazy(load.branches);
const BranchPage = lazy(load.branch);
const IngestionPage = lazy(load.ingestion);
const SqlPage = lazy(load.sql);
const ReportsPage = lazy(load.reports);

function NotFound(): ReactNode {
  return (
    <Page title="No such page">
      <Empty icon={Compass} title="Nothing is at this address" action={<Link href="/">Go to the lineage graph</Link>} />
    </Page>
  );
}

function Routes(): ReactNode {
  // The page that is being left stays until the next one's script has come, so nothing flashes. The first starts from
  // none, since React keeps a fallback that it has shown for 300 ms.
  const location = useDeferredValue(useLocation()[0], "");
  return (
    <CrashGuard location={location}>
      <Suspense fallback={<Loading />}>
        {location === "" ? (
          <Loading />
        ) : (
          <Switch location={location}>
            <Route path="/" component={LineagePage} />
            <Route path="/assets/:key/:tab?">
              {({ key, tab }) => <AssetPage key={key} assetKey={key} tab={tab} />}
            </Route>
            <Route path="/freshness" component={FreshnessPage} />
            <Route path="/runs" component={RunsPage} />
            <Route path="/runs/:id">{({ id }) => <RunPage key={id} id={id} />}</Route>
            <Route path="/schedules" component={SchedulesPage} />
            <Route path="/branches" component={BranchesPage} />
            <Route path="/branches/*">{({ "*": name = "" }) => <BranchPage key={name} name={name} />}</Route>
            <Route path="/ingestion" component={IngestionPage} />
            <Route path="/sql" component={SqlPage} />
            <Route path="/reports" component={ReportsPage} />
            <Route path="/reports/:name">{({ name }) => <ReportPage key={name} name={name} />}</Route>
            <Route component={NotFound} />
          </Switch>
        )}
      </Suspense>
    </CrashGuard>
  );
}

export function App(): ReactNode {
  return (
    <Loaded whole query={useQuery(sessionQuery)}>
      {(session) =>
        session.project ? (
          <div className="shell">
            <Header session={session} />
            <Notices project={session.project} />
            <main tabIndex={-1}>
              <Routes />
            </main>
            <PlanDialog />
            <Toasts />
          </div>
        ) : (
          <SignInPage />
        )
      }
    </Loaded>
  );
}

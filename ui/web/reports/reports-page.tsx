import "./reports.css";
import { useQuery } from "@tanstack/react-query";
import { ChartColumn } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { ReportsView } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { Card, Page } from "../components/page.js";
import { answerTo } from "../data/queries.js";
import { load } from "../shell/sections.js";
import { DataAge } from "./data-age.js";

export default function ReportsPage(): ReactNode {
  const query = useQuery(answerTo<ReportsView>("reports", "lake"));
  return (
    <Page title="Reports" lead="Figures, charts and tables, straight from the lake.">
      <Loaded query={query}>
        {({ reports }) =>
          reports.length === 0 ? (
            <Card>
              <Empty icon={ChartColumn} title="No reports">
                Declare one under <code>reports</code> in the config: a title, and blocks that each have a query.
              </Empty>
            </Card>
          ) : (
            <ul className="report-list">
              {reports.map(({ name, title, description, sources }) => (
                <li key={name}>
                  <Link href={`/reports/${name}`} className="card" onPointerEnter={load.report}>
                    <h2 className="row">
                      <ChartColumn size={16} />
                      {title}
                    </h2>
                    <p className="muted">{description}</p>
                    <DataAge sources={sources} />
                  </Link>
                </li>
              ))}
            </ul>
          )
        }
      </Loaded>
    </Page>
  );
}

import type { ReactNode } from "react";
import { Page } from "../components/page.js";
import { MaterializeButton } from "../materialize/materialize-button.js";
import RunList from "./run-list.js";

const ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone;

export default function RunsPage(): ReactNode {
  return (
    <Page
      title="Runs"
      lead={`From this page, the command line, the API and the schedules. Newest first, with times in ${ZONE}.`}
      actions={<MaterializeButton />}
    >
      <RunList />
    </Page>
  );
}

import { useQuery } from "@tanstack/react-query";
import { FileCode, FileDown } from "lucide-react";
import type { ReactNode } from "react";
import type { ArtifactsView, RunSummary, StepView } from "../../api/index.js";
import { ProblemNote } from "../components/feedback.js";
import { Card } from "../components/page.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { plural } from "../format/values.js";
import { stepName } from "./wording.js";

const MOST_SHOWN = 24;

/** What steps left behind to explain themselves, as the screenshot and the HTML of a failed scrape. */
export function Artifacts({ run, step }: { run: RunSummary; step: StepView | undefined }): ReactNode {
  // Listing them reads the lake, so it is done again only when a step has failed or the run has ended.
  const { data, error } = useQuery(
    answerTo<ArtifactsView>(path`runs/${run.id}/artifacts`, "artifacts", `${run.status} ${run.counts.failed}`),
  );
  if (error) return <ProblemNote title="The artifacts could not be listed" problem={error} />;
  const artifacts = data?.artifacts.filter((artifact) => !step || stepName(artifact) === stepName(step)) ?? [];
  if (artifacts.length === 0) return null;
  const more = artifacts.length - MOST_SHOWN;
  return (
    <Card title="Artifacts" aside={more > 0 && `${plural(more, "more file")}: choose a step to see its own`}>
      <ul className="artifacts">
        {artifacts.slice(0, MOST_SHOWN).map((artifact) => {
          const { kind, url, name } = artifact;
          return (
            <li key={url}>
              <a href={url} target="_blank" rel="noreferrer" className="plain-link">
                <span className="artifact-preview">
                  {kind === "image" ? (
                    <img src={url} alt="" loading="lazy" />
                  ) : kind === "text" ? (
                    <FileCode size={28} />
                  ) : (
                    <FileDown size={28} />
                  )}
                </span>
                <b>{name}</b>
                <span className="hint clip">{stepName(artifact)}</span>
              </a>
            </li>
          );
        })}
      </ul>
    </Card>
  );
}

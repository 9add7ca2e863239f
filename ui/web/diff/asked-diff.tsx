import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { Diff } from "../../api/index.js";
import { Loading, ProblemNote } from "../components/feedback.js";
import { path, send } from "../data/client.js";
import { DiffView } from "./diff-view.js";

/** Has the server compare an asset. A diff is costly, so no event asks for it again. */
export function AskedDiff({ assetKey, choices }: { assetKey: string; choices: Record<string, string> }): ReactNode {
  const route = `${path`assets/${assetKey}/diff`}?${new URLSearchParams({ ...choices, samples: "10" })}`;
  const { data, error } = useQuery({
    queryKey: ["console", route],
    queryFn: ({ signal }) => send<Diff>("GET", route, undefined, signal),
    gcTime: 0,
  });
  if (error) return <ProblemNote title="They could not be compared" problem={error} />;
  return data ? <DiffView diff={data} /> : <Loading />;
}

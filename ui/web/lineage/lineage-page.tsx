import "./lineage.css";
import "./columns.css";
import { useQuery } from "@tanstack/react-query";
import { ReactFlowProvider } from "@xyflow/react";
import { CircleCheck, SearchX, Workflow } from "lucide-react";
import { type ReactNode, useMemo } from "react";
import type { GraphNode, GraphView } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { useTitle } from "../components/page.js";
import { Segments } from "../components/segments.js";
import { graphQuery } from "../data/queries.js";
import { setUrlParams, useUrlParams } from "../data/url-state.js";
import { MaterializeButton } from "../materialize/materialize-button.js";
import { Canvas } from "./canvas.js";
import { needsAttention } from "./cards.js";
import { CheckButton } from "./check-button.js";
import { useColumnTrail } from "./column-trail.js";
import { foldedGroups } from "./folding.js";
import { Inspector } from "./inspector.js";
import { layOut } from "./layout.js";
import { RunBar } from "./run-bar.js";
import { SearchBox, useSearchResult } from "./search.js";
import { Headline, ObserveButton, Overview } from "./summary.js";

function Graph({ nodes, shape, subject }: { nodes: readonly GraphNode[]; shape: string; subject: string }): ReactNode {
  const params = useUrlParams();
  const folded = foldedGroups(nodes, params);
  const drawn = JSON.stringify([shape, folded, nodes.map(({ key }) => key)]);
  // biome-ignore lint/correctness/useExhaustiveDependencies: a change of state alone moves nothing
  const layout = useMemo(() => layOut(nodes, new Set(folded)), [drawn]);
  const assets = useMemo(() => new Map(nodes.map((node) => [node.key, node])), [nodes]);
  const trail = useColumnTrail(params.get("asset"), params.get("column"));
  return (
    <ReactFlowProvider>
      <Canvas layout={layout} assets={assets} chosen={params.get("asset")} trail={trail} subject={subject} />
    </ReactFlowProvider>
  );
}

function NothingShown({ error }: { error: Error | null }): ReactNode {
  const showAll = (
    <button type="button" className="button" onClick={() => setUrlParams({ q: null, only: null })}>
      Show everything
    </button>
  );
  return error ? (
    <Empty icon={SearchX} title="Nothing matches" action={showAll}>
      {error.message}
    </Empty>
  ) : (
    <Empty icon={CircleCheck} title="Nothing here is out of date" action={showAll} />
  );
}

function Lineage({ graph }: { graph: GraphView }): ReactNode {
  const params = useUrlParams();
  const chosen = params.get("asset");
  const onlyBehind = params.get("only") === "behind";
  const { selection, keys, error } = useSearchResult(graph);
  const nodes = useMemo(() => {
    const wanted = keys && new Set(keys);
    return graph.nodes.filter((node) => (!wanted || wanted.has(node.key)) && (!onlyBehind || needsAttention(node)));
  }, [graph.nodes, keys, onlyBehind]);

  if (graph.nodes.length === 0) {
    return (
      <Empty whole icon={Workflow} title="No assets yet">
        Declare a table with <code>bronze()</code> and list it under <code>assets</code> in{" "}
        <code>medallion.config.ts</code>. Under <code>medallion serve --watch</code> it appears here when you save.
      </Empty>
    );
  }
  return (
    <div className="lineage">
      <div className="toolbar">
        <Headline nodes={graph.nodes} />
        <Segments param="only" label="Which assets" choices={{ all: "All", behind: "Out of date" }} />
        <SearchBox groups={[...new Set(graph.nodes.flatMap(({ group }) => group ?? []))]} />
        <MaterializeButton selection={error ? "" : selection} />
      </div>
      <div className="stage">
        {error || nodes.length === 0 ? (
          <NothingShown error={error} />
        ) : (
          <Graph nodes={nodes} shape={graph.shape} subject={`${onlyBehind} ${keys?.join()}`} />
        )}
        <div className="observe">
          <CheckButton />
          <ObserveButton graph={graph} />
        </div>
        <RunBar />
      </div>
      {chosen === null ? <Overview graph={graph} /> : <Inspector assetKey={chosen} column={params.get("column")} />}
    </div>
  );
}

export function LineagePage(): ReactNode {
  useTitle("Lineage");
  return (
    <Loaded whole query={useQuery(graphQuery)}>
      {(graph) => <Lineage graph={graph} />}
    </Loaded>
  );
}

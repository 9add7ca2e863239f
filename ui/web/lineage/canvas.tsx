import "@xyflow/react/dist/base.css";
import { Panel, ReactFlow, useReactFlow, useViewport, type Viewport, ViewportPortal } from "@xyflow/react";
import { Maximize, Minus, Plus } from "lucide-react";
import { type KeyboardEvent, memo, type ReactNode, useEffect, useEffectEvent, useMemo, useRef } from "react";
import type { GraphNode } from "../../api/index.js";
import { type Size, useSize } from "../components/size.js";
import { type AssetNode, type BandNode, NODE_TYPES, type StackNode, type TrailNode } from "./cards.js";
import { choose } from "./choice.js";
import { type ColumnTrail, wiresOf } from "./column-trail.js";
import { CARD, type Card, type Edge, type Layout } from "./layout.js";
import { lineageOf, neighbourOf } from "./relatives.js";

interface Props {
  readonly layout: Layout;
  readonly assets: ReadonlyMap<string, GraphNode>;
  readonly chosen: string | null;
  /** Of the chosen column. It narrows what is lit. */
  readonly trail: ColumnTrail | undefined;
  /** When it changes, the graph is fitted to the page again. */
  readonly subject: string;
}

const LANE_HEADER = 34;
const MARGIN = 8;
const EDGES_IN_PATH = 32;

/** All of the graph if its words stay legible, and otherwise its top left. */
function fitted(layout: Layout, { width, height }: Size): Viewport {
  const across = (width - 2 * MARGIN) / layout.width;
  const down = (height - LANE_HEADER - MARGIN) / layout.height;
  const zoom = Math.min(1.2, Math.max(across, 0.6), down >= 0.78 ? down : down >= 0.6 ? 0.8 : 1);
  return { zoom, x: Math.max(MARGIN, Math.round((width - layout.width * zoom) / 2)), y: LANE_HEADER };
}

/** The lanes follow the graph sideways, and keep their names in sight. */
function Lanes({ lanes }: Pick<Layout, "lanes">): ReactNode {
  const { x, zoom } = useViewport();
  const places = lanes.map((lane) => [lane.layer, { left: x + lane.x * zoom, width: lane.width * zoom }] as const);
  return (
    <>
      {places.map(([layer, style]) => (
        <div key={layer} className="lane" data-layer={layer} style={style} />
      ))}
      <div className="lane-names" style={{ height: LANE_HEADER }}>
        {places.map(([layer, style]) => (
          <div key={layer} data-layer={layer} style={style}>
            <span className="medal" />
            {layer}
          </div>
        ))}
      </div>
    </>
  );
}

/** Edges that look alike share paths: an element for each is slow to make, and one for all is slow to paint. */
const Wires = memo(
  ({ layout, assets, lit }: Pick<Props, "layout" | "assets"> & { lit: ReadonlySet<Edge> | undefined }) => {
    const paths: Record<"plain" | "behind" | "active" | "lit", string[]> = {
      plain: [],
      behind: [],
      active: [],
      lit: [],
    };
    const having = (test: (asset: GraphNode | undefined) => boolean): Set<Card> =>
      new Set(layout.cards.filter(({ keys }) => keys.some((key) => test(assets.get(key)))));
    const running = having((asset) => asset?.activity === "running");
    const behind = having((asset) => asset?.state === "stale");
    for (const edge of layout.edges) {
      const isBehind = behind.has(edge.from) && behind.has(edge.to);
      paths[running.has(edge.to) ? "active" : lit?.has(edge) ? "lit" : isBehind ? "behind" : "plain"].push(edge.path);
    }
    return (
      <svg className="wires" aria-hidden="true" data-dense={layout.edges.length > 3 * layout.cards.length || undefined}>
        {Object.entries(paths).flatMap(([look, alike]) =>
          Array.from({ length: Math.ceil(alike.length / EDGES_IN_PATH) }, (_, part) => part * EDGES_IN_PATH).map(
            (start) => (
              <path
                key={`${look} ${start}`}
                className={look}
                d={alike.slice(start, start + EDGES_IN_PATH).join("")}
                data-tone="warn"
              />
            ),
          ),
        )}
      </svg>
    );
  },
);

function flowNodes({ layout, assets, chosen, trail }: Omit<Props, "subject">, lit: ReadonlySet<Edge> | undefined) {
  const assetsOf = (keys: readonly string[]): GraphNode[] => keys.flatMap((key) => assets.get(key) ?? []);
  const related = new Set([...(lit ?? [])].flatMap(({ from, to }) => [from.id, to.id]));
  // With their sizes known and no handles to measure, the nodes out of sight are never drawn.
  const box = (x: number, y: number, size: Size) => ({ position: { x, y }, ...size, measured: size, handles: [] });
  const bands = layout.bands.map(
    (band): BandNode => ({
      id: `band:${band.group}`,
      type: "band",
      data: { band, assets: assetsOf(band.keys) },
      ...box(0, band.y, { width: layout.width, height: band.height }),
    }),
  );
  const cards = layout.cards.map((card): AssetNode | StackNode | TrailNode => {
    const { id } = card;
    const place = { id, ...box(card.x, card.y, CARD) };
    if (card.folded) return { ...place, type: "stack", data: { card, assets: assetsOf(card.keys) } };
    const asset = assets.get(id) as GraphNode;
    const stop = trail?.stops.get(id);
    if (stop) return { ...place, type: "trail", data: { asset, chosen: id === chosen, stop } };
    const unrelated = lit !== undefined && id !== chosen && !related.has(id);
    return { ...place, type: "asset", data: { asset, chosen: id === chosen, unrelated } };
  });
  return [...bands, ...cards];
}

function Flow({ layout, assets, chosen, trail, subject, size }: Props & { size: Size }): ReactNode {
  const flow = useReactFlow();
  const wrapper = useRef<HTMLDivElement>(null);
  const chosenCard = chosen === null ? undefined : layout.cardOf.get(chosen);
  const lit = useMemo(
    () => (trail ? wiresOf(trail, layout) : chosenCard && lineageOf(chosenCard, layout)),
    [chosenCard, layout, trail],
  );
  const nodes = useMemo(() => flowNodes({ layout, assets, chosen, trail }, lit), [layout, assets, chosen, trail, lit]);

  /** Moves the view as little as it takes to show a card. */
  function showing(card: Card | undefined, view: Viewport): Viewport {
    if (!card) return view;
    const left = wrapper.current?.getBoundingClientRect().left ?? 0;
    const panel = document.querySelector(".inspector")?.getBoundingClientRect().left ?? Infinity;
    const shift = (start: number, length: number, from: number, to: number): number =>
      Math.max(from - start, Math.min(0, to - start - length * view.zoom));
    return {
      zoom: view.zoom,
      x: view.x + shift(view.x + card.x * view.zoom, CARD.width, MARGIN, Math.min(size.width, panel - left) - MARGIN),
      y: view.y + shift(view.y + card.y * view.zoom, CARD.height, LANE_HEADER + MARGIN, size.height - MARGIN),
    };
  }

  const fit = (): unknown => flow.setViewport(showing(chosenCard, fitted(layout, size)));
  const refit = useEffectEvent(fit);
  // biome-ignore lint/correctness/useExhaustiveDependencies: a change of state or a fold leaves the view where it is
  useEffect(() => void refit(), [subject, size, layout.width, flow.viewportInitialized]);

  const reveal = useEffectEvent(() => {
    const next = chosenCard ? showing(chosenCard, flow.getViewport()) : undefined;
    const fitsWhole = flow.getZoom() === fitted(layout, size).zoom && layout.width * flow.getZoom() <= size.width;
    if (next) void flow.setViewport(next);
    else if (fitsWhole) void flow.setViewport({ ...flow.getViewport(), x: fitted(layout, size).x });
  });
  // biome-ignore lint/correctness/useExhaustiveDependencies: the panel of a chosen asset may cover its card
  useEffect(() => {
    // After the time of a double click, so that the second lands on the same card.
    const timer = setTimeout(reveal, 280);
    return () => clearTimeout(timer);
  }, [chosen]);

  async function onKeyDown(event: KeyboardEvent): Promise<void> {
    const from = layout.cards.find(({ id }) => id === (event.target as HTMLElement).dataset.card);
    const next = from && neighbourOf(from, event.key, layout);
    if (!next) return;
    event.preventDefault();
    if (chosen !== null && !next.folded) choose(next.id);
    await flow.setViewport(showing(next, flow.getViewport()));
    const focus = (): void =>
      wrapper.current
        ?.querySelector<HTMLElement>(`[data-card="${CSS.escape(next.id)}"]`)
        ?.focus({ preventScroll: true });
    focus();
    // One that was out of sight is drawn first.
    requestAnimationFrame(focus);
  }

  return (
    <ReactFlow
      ref={wrapper}
      aria-label="Lineage graph"
      nodes={nodes}
      nodeTypes={NODE_TYPES}
      defaultViewport={fitted(layout, size)}
      width={size.width}
      height={size.height}
      minZoom={0.3}
      maxZoom={1.6}
      translateExtent={[
        [-size.width, -size.height / 2],
        [layout.width + size.width, layout.height + 2 * size.height],
      ]}
      onlyRenderVisibleElements
      panOnScroll
      panOnScrollSpeed={1}
      zoomOnDoubleClick={false}
      nodesDraggable={false}
      nodesConnectable={false}
      nodesFocusable={false}
      elementsSelectable={false}
      disableKeyboardA11y
      deleteKeyCode={null}
      selectionKeyCode={null}
      panActivationKeyCode={null}
      onKeyDown={onKeyDown}
      onPaneClick={() => choose(null)}
    >
      <Lanes lanes={layout.lanes} />
      <ViewportPortal>
        <Wires layout={layout} assets={assets} lit={lit} />
      </ViewportPortal>
      <Panel position="top-left" className="zoom">
        <button type="button" aria-label="Zoom out" title="Zoom out" onClick={() => flow.zoomOut()}>
          <Minus size={14} />
        </button>
        <button type="button" aria-label="Zoom in" title="Zoom in" onClick={() => flow.zoomIn()}>
          <Plus size={14} />
        </button>
        <button type="button" aria-label="Fit to the page" title="Fit to the page" onClick={fit}>
          <Maximize size={13} />
        </button>
      </Panel>
    </ReactFlow>
  );
}

export function Canvas(props: Props): ReactNode {
  const frame = useRef<HTMLDivElement>(null);
  const size = useSize(frame);
  return (
    <div ref={frame} className="canvas">
      {size && <Flow {...props} size={size} />}
    </div>
  );
}

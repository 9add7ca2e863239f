// A layered layout on a grid: a lane for each layer, a band for each group. General engines such as dagre cannot pin
// lanes and bands, and this takes one pass over the graph.
import type { GraphNode, NodeLayer } from "../../api/index.js";

export const CARD = { width: 212, height: 66 } as const;
export const GUTTER = 148;
const COLUMN_GAP = 36;
const COLUMN = CARD.width + COLUMN_GAP;
const ROW_GAP = 8;
const BAND_PADDING = 10;
/** In a taller band, cards with nothing to follow start near its top, where they are seen. */
const TALLEST_CENTRED = 400;
/** An edge that passes more columns than this gets no way kept clear. */
const MOST_COLUMNS_PASSED = 3;
const LAYERS: readonly NodeLayer[] = ["bronze", "silver", "gold"];

export type Shape = Pick<GraphNode, "key" | "layer" | "group" | "deps">;

/** One asset, or all that a folded group has in one layer. */
export interface Card {
  readonly id: string;
  readonly layer: NodeLayer;
  readonly group: string;
  readonly keys: string[];
  readonly folded: boolean;
  x: number;
  y: number;
}

export interface Band {
  /** Empty for the assets with no group. */
  readonly group: string;
  readonly keys: readonly string[];
  readonly folded: boolean;
  readonly y: number;
  readonly height: number;
}

export interface Edge {
  readonly from: Card;
  readonly to: Card;
  readonly path: string;
}

export interface Layout {
  readonly cards: readonly Card[];
  readonly cardOf: ReadonlyMap<string, Card>;
  readonly bands: readonly Band[];
  readonly lanes: readonly { readonly layer: NodeLayer; readonly x: number; readonly width: number }[];
  readonly edges: readonly Edge[];
  readonly width: number;
  readonly height: number;
}

/** A place in a column: a card, or the gap through which the longer edges of a card pass. */
interface Slot {
  readonly height: number;
  /** What leads to it in its band. */
  readonly after: Slot[];
  middle: number;
}

interface Placed extends Slot {
  readonly card: Card;
  readonly inputs: Set<Placed>;
  /** By column. */
  readonly gaps: Map<number, Slot>;
  column: number;
}

function add<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

function cardsByKey(nodes: readonly Shape[], folded: ReadonlySet<string>): Map<string, Placed> {
  const byId = new Map<string, Placed>();
  const byKey = new Map<string, Placed>();
  for (const node of nodes) {
    const { key, layer } = node;
    const group = node.group ?? "";
    const id = folded.has(group) ? `${layer}:${group}` : key;
    const own: Placed = byId.get(id) ?? {
      card: { id, layer, group, keys: [], folded: id !== key, x: 0, y: 0 },
      inputs: new Set(),
      gaps: new Map(),
      after: [],
      height: CARD.height,
      middle: 0,
      column: 0,
    };
    own.card.keys.push(key);
    byId.set(id, own);
    byKey.set(key, own);
    for (const input of node.deps.map((dep) => byKey.get(dep))) if (input && input !== own) own.inputs.add(input);
  }
  return byKey;
}

/** Assets that read their own layer give its lane more columns. Bronze grows to the left, to stay beside silver. */
function assignColumns(placed: readonly Placed[]): Layout["lanes"] {
  let first = 0;
  const hasOutputs = placed.some(({ card }) => card.layer === "output");
  return [...LAYERS, ...(hasOutputs ? ["output" as const] : [])].map((layer) => {
    const lane = placed.filter(({ card }) => card.layer === layer);
    const within = ({ inputs }: Placed): Placed[] => [...inputs].filter(({ card }) => card.layer === layer);
    if (layer === "bronze") {
      // A stack never moves, so it goes first: its place in the order is only that of its first asset.
      for (const own of [...lane.filter(({ card }) => card.folded), ...lane.toReversed()])
        for (const input of within(own)) if (!input.card.folded) input.column = Math.min(input.column, own.column - 1);
    } else {
      for (const own of lane)
        for (const input of within(own)) if (!own.card.folded) own.column = Math.max(own.column, input.column + 1);
    }
    const least = lane.reduce((found, { column }) => Math.min(found, column), 0);
    const columns = lane.reduce((found, { column }) => Math.max(found, column), 0) - least + 1;
    for (const own of lane) own.column += first - least;
    first += columns;
    return { layer, x: GUTTER + (first - columns) * COLUMN, width: columns * COLUMN };
  });
}

function slotsByColumn(band: readonly Placed[]): Slot[][] {
  const columns = new Map<number, Slot[]>();
  for (const own of band) add(columns, own.column, own);
  for (const own of band) {
    for (const input of own.inputs) {
      if (input.card.group !== own.card.group || input.column >= own.column) continue;
      let previous: Slot = input;
      const reach = own.column - input.column - 1 > MOST_COLUMNS_PASSED ? 0 : own.column;
      for (let column = input.column + 1; column < reach; column++) {
        if (!columns.has(column)) continue;
        const gap = input.gaps.get(column) ?? { height: 0, after: [previous], middle: 0 };
        if (!input.gaps.has(column)) add(columns, column, gap);
        input.gaps.set(column, gap);
        previous = gap;
      }
      own.after.push(previous);
    }
  }
  return [...columns].sort(([a], [b]) => a - b).map(([, slots]) => slots);
}

const stackHeight = (slots: readonly Slot[]): number =>
  slots.reduce((sum, { height }) => sum + height + ROW_GAP, -ROW_GAP);

const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Cards line up with cards, and with gaps only where there are none. */
function cardsFirst(slots: readonly Slot[]): readonly Slot[] {
  const cards = slots.filter(({ height }) => height > 0);
  return cards.length > 0 ? cards : slots;
}

/** Orders each column by where its inputs are, so that few edges cross. Returns the height that the cards take. */
function arrange(band: readonly Placed[], top: number): number {
  const columns = slotsByColumn(band);
  const height = Math.max(...columns.map(stackHeight));
  const centre = top + Math.min(height, TALLEST_CENTRED) / 2;
  for (const slots of columns) {
    for (const slot of slots) {
      const leaders = cardsFirst(slot.after);
      slot.middle = leaders.length > 0 ? mean(leaders.map(({ middle }) => middle)) : centre;
    }
    slots.sort((a, b) => a.middle - b.middle);
    // A gap goes between the cards that want its place, which keeps its edge straight.
    for (const gap of slots.filter((slot) => slot.height === 0)) {
      const first = slots.findIndex(({ middle }) => middle === gap.middle);
      const last = slots.findLastIndex(({ middle }) => middle === gap.middle);
      slots.splice(slots.indexOf(gap), 1);
      slots.splice(Math.ceil((first + last) / 2), 0, gap);
    }
    const offsets = new Map<Slot, number>();
    let y = 0;
    for (const slot of slots) {
      offsets.set(slot, y + slot.height / 2);
      y += slot.height + ROW_GAP;
    }
    const wanted = mean(cardsFirst(slots).map((slot) => slot.middle - (offsets.get(slot) ?? 0)));
    const start = Math.max(top, Math.min(top + height - stackHeight(slots), wanted));
    for (const [slot, offset] of offsets) slot.middle = Math.round(start + offset);
  }
  return height;
}

const leftOf = (column: number): number => GUTTER + column * COLUMN + COLUMN_GAP / 2;

function pathOf(from: Placed, to: Placed): string {
  let [x, y] = [leftOf(from.column) + CARD.width, from.middle];
  let path = `M${x} ${y}`;
  const curveTo = (endX: number, endY: number): void => {
    const pull = Math.max(COLUMN_GAP * 0.6, (endX - x) / 2);
    path += `C${x + pull} ${y} ${endX - pull} ${endY} ${endX} ${endY}`;
  };
  for (const [column, gap] of [...from.gaps].sort(([a], [b]) => a - b)) {
    if (column >= to.column) break;
    curveTo(leftOf(column), gap.middle);
    path += `h${CARD.width}`;
    [x, y] = [leftOf(column) + CARD.width, gap.middle];
  }
  curveTo(leftOf(to.column) - 4, to.middle);
  return `${path}h3m-4 -3.5l4 3.5l-4 3.5`;
}

/** `nodes` come each after its dependencies. Those that are not among them are left out. */
export function layOut(nodes: readonly Shape[], folded: ReadonlySet<string>): Layout {
  const byKey = cardsByKey(nodes, folded);
  const placed = [...new Set(byKey.values())];
  const lanes = assignColumns(placed);
  const groups = new Map<string, Placed[]>();
  for (const own of placed) add(groups, own.card.group, own);

  const bands: Band[] = [];
  let y = 0;
  for (const [group, band] of [...groups].sort(([a], [b]) => Number(a === "") - Number(b === ""))) {
    const height = arrange(band, y + BAND_PADDING) + 2 * BAND_PADDING;
    bands.push({ group, keys: band.flatMap(({ card }) => card.keys), folded: folded.has(group), y, height });
    y += height;
  }
  for (const { card, column, middle } of placed) [card.x, card.y] = [leftOf(column), middle - CARD.height / 2];
  return {
    cards: placed.map(({ card }) => card),
    cardOf: new Map([...byKey].map(([key, { card }]) => [key, card])),
    bands,
    lanes,
    edges: placed.flatMap((to) =>
      [...to.inputs].map((from) => ({ from: from.card, to: to.card, path: pathOf(from, to) })),
    ),
    width: lanes.reduce((sum, { width }) => sum + width, GUTTER),
    height: y,
  };
}

import type { Card, Edge, Layout } from "./layout.js";

function reach(start: Card, edges: readonly Edge[], near: "from" | "to"): Set<Edge> {
  const byCard = Map.groupBy(edges, (edge) => edge[near]);
  const cards = new Set([start]);
  const found = new Set<Edge>();
  for (const card of cards) {
    for (const edge of byCard.get(card) ?? []) {
      found.add(edge);
      cards.add(near === "from" ? edge.to : edge.from);
    }
  }
  return found;
}

/** The edges upstream and downstream of a card, at any depth. */
export function lineageOf(card: Card, { edges }: Layout): Set<Edge> {
  return new Set([...reach(card, edges, "from"), ...reach(card, edges, "to")]);
}

const DIRECTIONS: Readonly<Record<string, readonly [x: number, y: number]>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

/** The nearest card in an arrow key's direction. One in line counts as nearer than one to the side. */
export function neighbourOf(from: Card, key: string, { cards }: Layout): Card | undefined {
  const [x, y] = DIRECTIONS[key] ?? [0, 0];
  let nearest: { card: Card; distance: number } | undefined;
  for (const card of cards) {
    const [dx, dy] = [card.x - from.x, card.y - from.y];
    const ahead = dx * x + dy * y;
    const distance = ahead + 3 * Math.abs(dx * y + dy * x);
    if (ahead > 0 && distance < (nearest?.distance ?? Infinity)) nearest = { card, distance };
  }
  return nearest?.card;
}

import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { PartitionKeys } from "../../ui/web/asset/partition-keys.js";
import { CARD, layOut } from "../../ui/web/lineage/layout.js";

const LAYERS = ["bronze", "silver", "gold"] as const;

const graphs = fc
  .array(
    fc.record({ layer: fc.nat(2), group: fc.constantFrom("a", "b", null), deps: fc.array(fc.nat(), { maxLength: 3 }) }),
    {
      minLength: 1,
      maxLength: 40,
      size: "max",
    },
  )
  .map((drawn) =>
    drawn
      .toSorted((a, b) => a.layer - b.layer)
      .map(({ layer, group, deps }, index) => ({
        key: `n${index}`,
        layer: LAYERS[layer],
        group,
        deps: index === 0 ? [] : deps.map((dep) => `n${dep % index}`),
      })),
  );

describe("the lineage layout", () => {
  it("keeps each card in its lane and its band, clear of the others and right of its inputs", () => {
    const property = fc.property(graphs, fc.subarray(["a", "b", ""]), (nodes, folded) => {
      const { cards, cardOf, lanes, bands, edges } = layOut(nodes, new Set(folded));
      for (const { key, layer, group, deps } of nodes) {
        const card = cardOf.get(key);
        const lane = lanes.find((each) => each.layer === layer);
        const band = bands.find((each) => each.group === (group ?? ""));
        expect(card.x >= lane.x && card.x + CARD.width <= lane.x + lane.width).toBe(true);
        expect(card.y >= band.y && card.y + CARD.height <= band.y + band.height).toBe(true);
        expect(cards.filter(({ x, y }) => x === card.x && Math.abs(y - card.y) < CARD.height)).toEqual([card]);
        for (const input of deps.map((dep) => cardOf.get(dep)).filter((each) => each !== card)) {
          expect(edges.filter(({ from, to }) => from === input && to === card)).toHaveLength(1);
          if (!input.folded && !card.folded) expect(input.x).toBeLessThan(card.x);
        }
      }
    });
    fc.assert(property, { seed: 5 });
  });
});

describe("the grid of partitions", () => {
  const all = (keys: PartitionKeys) => Array.from({ length: keys.total }, (_, index) => keys.at(index));

  it("gives a day one row, though a clock change skips an hour", () => {
    const keys = new PartitionKeys("hourly", [
      ["2024-03-09T23", 3],
      ["2024-03-10T03", 22],
    ]);
    expect(keys.rows.map(({ label, count }) => [label, count])).toEqual([
      ["2024-03-09", 1],
      ["2024-03-10", 23],
      ["2024-03-11", 1],
    ]);
    expect(all(keys).slice(2, 4)).toEqual(["2024-03-10T01", "2024-03-10T03"]);
    expect([keys.indexOf("2024-03-10T02"), keys.indexOf("2024-03-11T00")]).toEqual([-1, 24]);
  });

  it("knows the lengths of months, and moves to the nearest day of a shorter one", () => {
    const keys = new PartitionKeys("daily", [["2024-01-30", 33]]);
    expect(keys.rows.map(({ count }) => count)).toEqual([2, 29, 2]);
    expect(keys.at(keys.below(keys.indexOf("2024-01-31"), 1))).toBe("2024-02-29");
  });

  it("gives each month the weeks that start in it", () => {
    const keys = new PartitionKeys("weekly", [["2024-01-22", 15]]);
    expect(keys.rows.map(({ count }) => count)).toEqual([2, 4, 4, 5]);
    expect(keys.at(keys.below(keys.indexOf("2024-01-29"), 1))).toBe("2024-02-26");
  });

  it("sets out listed months as a calendar, and other keys as they come", () => {
    const listed = (...keys: string[]) =>
      new PartitionKeys(
        "fromTable",
        keys.map((key) => [key, 1]),
      );
    expect(listed("2023-11", "2024-01", "2024-03").rows.map(({ label }) => label)).toEqual(["2023", "2024"]);
    expect(all(listed("2024-03", "north", "2023-11"))).toEqual(["2024-03", "north", "2023-11"]);
  });
});

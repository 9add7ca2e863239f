import "./chart.css";
import * as Plot from "@observablehq/plot";
import { ChartColumn } from "lucide-react";
import { type ReactNode, useLayoutEffect, useMemo, useRef } from "react";
import type { Rows } from "../../api/index.js";
import { count, formatter, heading, timeText } from "../format/values.js";
import { type ChartSpec, categoriesOf, type Point, pointsOf, repeatedPlace, stacks } from "./chart-points.js";
import { Empty, ProblemNote } from "./feedback.js";
import { useSize } from "./size.js";

interface Props {
  readonly label: string;
  readonly spec: ChartSpec;
  readonly data: Rows;
  readonly height?: number;
}

const COLOURS = 8;
const DASHES = ["none", "7 3", "2 3", "9 3 2 3"];
const MOST_IN_LEGEND = 16;
const MOST_BARS = 500;
const WIDEST_BAR = 64;
const LETTER_WIDTH = 6.6;
const LONGEST_LABEL = 30;

const colourOf = (place: number): string => `var(--series-${(place % COLOURS) + 1})`;

const clipped = (text: string): string => (text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text);

/** Each point with the height at which it starts and ends, on top of the series before it. */
function piled(points: readonly Point[], isStacked: boolean): (Point & { from: number; to: number })[] {
  const heights = new Map<string, number>();
  return points.map((point) => {
    const from = isStacked ? (heights.get(point.xText) ?? 0) : 0;
    heights.set(point.xText, from + (point.y || 0));
    return { ...point, from, to: from + point.y };
  });
}

function isSideBySide(spec: ChartSpec, points: readonly Point[]): boolean {
  return spec.type === "bar" && !stacks(spec) && new Set(points.map(({ xText }) => xText)).size < points.length;
}

function marksOf(spec: ChartSpec, all: Point[], names: string[], barWidth: number): Plot.Markish[] {
  const { type, horizontal, series, format } = spec;
  const points = all.filter(({ y }) => !Number.isNaN(y));
  const show = formatter(format);
  const title = (point: Point): string =>
    `${timeText(point.xText)}${series ? ` · ${point.series}` : ""}\n${show(point.y)}`;
  const place = { x: "x", y: "y" };
  if (type === "bar") {
    const bar = { fill: "series", title, tip: true, r: series ? 0 : 2, ...(series && { stroke: "var(--surface)" }) };
    if (isSideBySide(spec, points)) {
      const each = barWidth / names.length;
      return names.map((name, index) =>
        Plot.barY(
          points.filter((point) => point.series === name),
          { x: "x", y1: 0, y2: "y", ...bar, insetLeft: index * each, insetRight: (names.length - 1 - index) * each },
        ),
      );
    }
    if (!horizontal) return [Plot.barY(points, { ...place, ...bar })];
    const values = Plot.text(points, {
      y: "x",
      x: ({ y }) => Math.max(0, y),
      text: ({ y }) => show(y),
      textAnchor: "start",
      dx: 6,
    });
    return [Plot.barX(points, { y: "x", x: "y", ...bar }), series ? null : values];
  }
  if (type === "scatter") {
    return [
      Plot.dot(points, { ...place, fill: "series", symbol: "series", fillOpacity: 0.75, r: 3.5, title, tip: true }),
    ];
  }
  if (type === "area") {
    const layers = piled(
      names.flatMap((name) => all.filter((point) => point.series === name)),
      stacks(spec),
    );
    return [
      Plot.areaY(layers, { x: "x", y1: "from", y2: "to", fill: "series", fillOpacity: 0.22 }),
      Plot.lineY(layers, { x: "x", y: "to", z: "series", stroke: "series", title, tip: true }),
    ];
  }
  const bySeries = Map.groupBy(all, (point) => point.series);
  // A value between two gaps has no line to show it.
  const alone = [...bySeries.values()].flatMap((line) =>
    line.filter(
      ({ y }, index) =>
        !Number.isNaN(y) && [line[index - 1], line[index + 1]].every((next) => Number.isNaN(next?.y ?? Number.NaN)),
    ),
  );
  return [
    names.map((name, index) =>
      Plot.lineY(bySeries.get(name), {
        ...place,
        stroke: colourOf(index),
        strokeWidth: 1.8,
        strokeDasharray: DASHES[index % DASHES.length],
      }),
    ),
    Plot.dot(points.length <= 40 * names.length ? points : alone, { ...place, fill: "series", r: 2.5 }),
    Plot.tip(points, Plot.pointer({ ...place, title })),
  ];
}

function draw(spec: ChartSpec, points: Point[], names: string[], width: number, height: number): Element {
  const categories = typeof points[0]?.x === "string" ? categoriesOf(spec.x, points, MOST_BARS) : undefined;
  const room = (width - 76) / (categories?.length ?? 1);
  const widest = WIDEST_BAR * (isSideBySide(spec, points) ? names.length : 1);
  const padding = Math.max(0.25, 1 - widest / room);
  const labelWidth = LETTER_WIDTH * Math.max(1, ...(categories ?? []).map((text) => clipped(text).length));
  const amounts = {
    label: null,
    grid: true,
    tickSize: 0,
    nice: true,
    tickFormat: formatter(spec.format, { short: true }),
  };
  const common = {
    width,
    className: "plot",
    color: { type: "categorical", domain: names, range: names.map((_, index) => colourOf(index)) },
    marks: marksOf(spec, points, names, room * (1 - padding)),
    marginTop: 12,
  } as const;
  const band = {
    type: spec.type === "bar" ? "band" : "point",
    domain: categories,
    label: null,
    tickSize: 0,
    tickPadding: 8,
    tickFormat: clipped,
  } as const;
  if (categories && spec.type === "bar" && spec.horizontal && !isSideBySide(spec, points)) {
    return Plot.plot({
      ...common,
      height: Math.max(height, categories.length * 20 + 40),
      marginLeft: labelWidth + 16,
      marginRight: spec.series ? 24 : 84,
      x: { ...amounts, ticks: Math.max(2, (width - labelWidth) / 130) },
      y: { ...band, padding: 0.25 },
    });
  }
  // Labels that do not fit are slanted. If there are very many, only some are shown.
  const slanted = categories !== undefined && room < labelWidth + 6 && categories.length <= 30;
  const every = slanted ? 1 : Math.ceil((labelWidth + 12) / room);
  const isTime = points[0]?.x instanceof Date;
  const wholeOnly = points.every(({ x }) => Number.isInteger(x));
  return Plot.plot({
    ...common,
    height,
    marginLeft: 56,
    marginRight: 20,
    marginBottom: slanted ? labelWidth * 0.6 + 24 : 38,
    y: { ...amounts, ticks: 5, zero: spec.type !== "scatter" && spec.type !== "line" },
    x: categories
      ? {
          ...band,
          paddingInner: padding,
          paddingOuter: padding / 2,
          tickRotate: slanted ? -35 : 0,
          ticks: categories.filter((_, index) => index % every === 0),
        }
      : isTime
        ? { type: "utc", label: null, ticks: width / 110 }
        : {
            label: heading(spec.x),
            labelArrow: false,
            labelAnchor: "center",
            ticks: width / 110,
            tickFormat: (x: number) => (wholeOnly && x % 1 ? "" : String(x)),
          },
  });
}

function Drawing({
  label,
  spec,
  points,
  height,
}: Omit<Props, "data"> & { points: Point[]; height: number }): ReactNode {
  const frame = useRef<HTMLDivElement>(null);
  const width = useSize(frame)?.width;
  const names = useMemo(() => [...new Set(points.map(({ series }) => series))], [points]);
  useLayoutEffect(() => {
    if (!width) return;
    const plot = draw(spec, points, names, width, height);
    // Its own styles suit only a white page: chart.css stands in for them.
    plot.querySelector("style")?.remove();
    plot.setAttribute("aria-hidden", "true");
    frame.current?.replaceChildren(plot);
  }, [spec, points, names, width, height]);
  return (
    <div className="chart">
      {spec.series && (
        <ul className="legend">
          {names.slice(0, MOST_IN_LEGEND).map((name, index) => (
            <li key={name}>
              <svg width={18} height={8} aria-hidden="true">
                <path
                  d="M0 4h18"
                  stroke={colourOf(index)}
                  strokeWidth={spec.type === "line" ? 2 : 8}
                  strokeDasharray={spec.type === "line" ? DASHES[index % DASHES.length] : undefined}
                />
              </svg>
              {name}
            </li>
          ))}
          {names.length > MOST_IN_LEGEND && <li>and {count(names.length - MOST_IN_LEGEND)} more</li>}
        </ul>
      )}
      <div
        ref={frame}
        role="img"
        aria-label={`${label}: ${spec.type} chart of ${spec.y} by ${spec.x}`}
        style={{ minHeight: height }}
      />
    </div>
  );
}

export default function Chart({ label, spec, data, height = 280 }: Props): ReactNode {
  const points = useMemo(() => pointsOf(spec, data), [spec, data]);
  const names = data.columns.map(({ name }) => name);
  const unknown = [spec.x, spec.y, spec.series].find((name) => name !== undefined && !names.includes(name));
  if (unknown !== undefined) {
    const message = `The chart needs the column "${unknown}". The query gives: ${names.join(", ")}.`;
    return (
      <div className="padded">
        <ProblemNote problem={{ message }} />
      </div>
    );
  }
  if (data.truncated) {
    return (
      <Empty icon={ChartColumn} title={`More than ${count(data.rows.length)} rows`}>
        A chart of only the first ones would mislead. Aggregate them in the query, with GROUP BY.
      </Empty>
    );
  }
  if (points.every(({ y }) => Number.isNaN(y))) return <Empty icon={ChartColumn} title="Nothing to draw" />;
  const repeated = spec.type === "scatter" || stacks(spec) ? undefined : repeatedPlace(points);
  if (repeated !== undefined) {
    return (
      <Empty icon={ChartColumn} title={`Several rows for ${clipped(repeated)}`}>
        Their values may not add up, so they are not stacked. Choose a series, or aggregate them in the query.
      </Empty>
    );
  }
  if (spec.type === "bar" && new Set(points.map(({ xText }) => xText)).size > MOST_BARS) {
    return (
      <Empty icon={ChartColumn} title={`More than ${MOST_BARS} bars`}>
        Group or limit the rows, or draw them as a line.
      </Empty>
    );
  }
  return <Drawing label={label} spec={spec} points={points} height={height} />;
}

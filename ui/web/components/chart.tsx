import "./chart.css";
import * as Plot from "@observablehq/plot";
import { ChartColumn } from "lucide-react";
import { type ReactNode, useLayoutEffect, useMemo, useRef } from "react";
import type { ChartBlock, Rows } from "../../api/index.js";
import { cellText, count, formatter, heading } from "../format/values.js";
import { Empty, ProblemNote } from "./feedback.js";
import { useSize } from "./size.js";

export type ChartSpec = Pick<ChartBlock, "type" | "x" | "y" | "series" | "format" | "horizontal">;

interface Props {
  readonly label: string;
  readonly spec: ChartSpec;
  readonly data: Rows;
  readonly height?: number;
}

interface Point {
  readonly x: string | number | Date;
  readonly xText: string;
  readonly y: number;
  readonly series: string;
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

function pointsOf({ type, x, y, series }: ChartSpec, { columns, rows }: Rows): Point[] {
  const [xAt = 0, yAt = 0, seriesAt = -1] = [x, y, series].map((name) =>
    columns.findIndex((column) => column.name === name),
  );
  const kind = type === "bar" ? "text" : columns[xAt]?.kind;
  const points = rows.flatMap((row): Point[] => {
    const xText = cellText(row[xAt]);
    // A timestamp with no zone is drawn as written, as the axis is in UTC.
    const place =
      kind === "time"
        ? new Date(/T[\d:.]+$/.test(xText) ? `${xText}Z` : xText)
        : kind === "number"
          ? Number(xText)
          : xText;
    const drawable =
      row[yAt] !== null && Number.isFinite(Number(row[yAt])) && (typeof place === "string" || Number.isFinite(+place));
    return drawable
      ? [{ x: place, xText, y: Number(row[yAt]), series: seriesAt < 0 ? "" : cellText(row[seriesAt]) }]
      : [];
  });
  return kind === "time" || kind === "number" ? points.sort((a, b) => +a.x - +b.x) : points;
}

function marksOf({ type, horizontal, series, format }: ChartSpec, points: Point[], names: string[]): Plot.Markish[] {
  const show = formatter(format);
  const title = (point: Point): string => `${point.xText}${series ? ` · ${point.series}` : ""}\n${show(point.y)}`;
  const place = { x: "x", y: "y" };
  if (type === "bar") {
    const bar = { fill: "series", title, tip: true, r: series ? 0 : 2, ...(series && { stroke: "var(--surface)" }) };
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
    return [
      Plot.areaY(points, { ...place, fill: "series", fillOpacity: 0.22 }),
      Plot.lineY(points, Plot.stackY2({ ...place, z: "series", stroke: "series", title, tip: true })),
    ];
  }
  const bySeries = Map.groupBy(points, (point) => point.series);
  return [
    names.map((name, index) =>
      Plot.lineY(bySeries.get(name), {
        ...place,
        stroke: colourOf(index),
        strokeWidth: 1.8,
        strokeDasharray: DASHES[index % DASHES.length],
      }),
    ),
    points.length <= 40 * names.length ? Plot.dot(points, { ...place, fill: "series", r: 2.5 }) : null,
    Plot.tip(points, Plot.pointer({ ...place, title })),
  ];
}

function draw(spec: ChartSpec, points: Point[], names: string[], width: number, height: number): Element {
  const categories = typeof points[0]?.x === "string" ? [...new Set(points.map(({ xText }) => xText))] : undefined;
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
    marks: marksOf(spec, points, names),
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
  if (categories && spec.type === "bar" && spec.horizontal) {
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
  const room = (width - 70) / (categories?.length ?? 1);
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
          paddingInner: Math.max(0.25, 1 - WIDEST_BAR / room),
          paddingOuter: Math.max(0.25, 1 - WIDEST_BAR / room) / 2,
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
  if (points.length === 0) return <Empty icon={ChartColumn} title="Nothing to draw" />;
  if (spec.type === "bar" && new Set(points.map(({ xText }) => xText)).size > MOST_BARS) {
    return (
      <Empty icon={ChartColumn} title={`More than ${MOST_BARS} bars`}>
        Group or limit the rows, or draw them as a line.
      </Empty>
    );
  }
  return <Drawing label={label} spec={spec} points={points} height={height} />;
}

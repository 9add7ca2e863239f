import { ChartColumn } from "lucide-react";
import { type ReactNode, useMemo } from "react";
import type { Rows } from "../../api/index.js";
import Chart from "../components/chart.js";
import { type ChartSpec, isRatio, pointsOf, repeatedPlace } from "../components/chart-points.js";
import { Empty } from "../components/feedback.js";
import { setUrlParams, useUrlParams } from "../data/url-state.js";

const TYPES = ["bar", "line", "area", "scatter"] as const;

function Choice(props: {
  param: string;
  label: string;
  value: string | undefined;
  options: readonly string[];
}): ReactNode {
  return (
    <label className="row muted">
      {props.label}
      <select
        value={props.value ?? ""}
        onChange={({ target }) => setUrlParams({ [props.param]: target.value || null })}
      >
        {props.options.map((option) => (
          <option key={option} value={option}>
            {option || "None"}
          </option>
        ))}
      </select>
    </label>
  );
}

/** The column that tells apart the rows which share an `x`, if they do and one does. */
function guessSeries(data: Rows, x: string, y: string): string | undefined {
  const repeats = (series?: string): boolean =>
    repeatedPlace(pointsOf({ type: "bar", x, y, series }, data)) !== undefined;
  if (!repeats()) return undefined;
  return data.columns.find(({ name, kind }) => name !== x && kind !== "number" && !repeats(name))?.name;
}

/** Starts from a guess: the last amount against the first other column, as a line if that is a time. */
export default function ResultChart({ data }: { data: Rows }): ReactNode {
  const params = useUrlParams();
  const names = data.columns.map(({ name }) => name);
  const numbers = data.columns.filter(({ kind }) => kind === "number").map(({ name }) => name);
  const chosen = <Name extends string>(param: string, options: readonly Name[]): Name | undefined =>
    options.find((option) => option === params.get(param));
  const y = chosen("y", numbers) ?? numbers.findLast((name) => !isRatio(name) && name !== names[0]) ?? numbers.at(-1);
  const x = chosen("x", names) ?? names.find((name) => name !== y) ?? y;
  const guessed = useMemo(() => (x && y ? guessSeries(data, x, y) : undefined), [data, x, y]);
  const series = chosen("series", names) ?? guessed;
  const type =
    chosen("chart", TYPES) ?? (data.columns.some(({ name, kind }) => name === x && kind === "time") ? "line" : "bar");
  const spec = useMemo(
    (): ChartSpec | undefined => (x && y ? { type, x, y, series, isGuessed: true } : undefined),
    [type, x, y, series],
  );
  if (!spec) return <Empty icon={ChartColumn} title="A chart needs a column of numbers" />;
  return (
    <div className="result-chart">
      <div className="row wrap">
        <Choice param="chart" label="Chart" value={type} options={TYPES} />
        <Choice param="x" label="X" value={x} options={names} />
        <Choice param="y" label="Y" value={y} options={numbers} />
        <Choice param="series" label="Series" value={series} options={["", ...names]} />
      </div>
      <Chart label="The result" spec={spec} data={data} height={Math.max(260, innerHeight - 480)} />
    </div>
  );
}

import { ChartColumn } from "lucide-react";
import { type ReactNode, useMemo } from "react";
import type { Rows } from "../../api/index.js";
import Chart, { type ChartSpec } from "../components/chart.js";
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

/** Starts from a guess: the last number against the first other column, as a line if that is a time. */
export default function ResultChart({ data }: { data: Rows }): ReactNode {
  const params = useUrlParams();
  const names = data.columns.map(({ name }) => name);
  const numbers = data.columns.filter(({ kind }) => kind === "number").map(({ name }) => name);
  const chosen = <Name extends string>(param: string, options: readonly Name[]): Name | undefined =>
    options.find((option) => option === params.get(param));
  const y = chosen("y", numbers) ?? numbers.at(-1);
  const x = chosen("x", names) ?? names.find((name) => name !== y) ?? y;
  const series = chosen("series", names);
  const type =
    chosen("chart", TYPES) ?? (data.columns.some(({ name, kind }) => name === x && kind === "time") ? "line" : "bar");
  const spec = useMemo(
    (): ChartSpec | undefined => (x && y ? { type, x, y, series } : undefined),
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

import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { CalendarDays, Play } from "lucide-react";
import { type ReactNode, useMemo } from "react";
import { Link } from "wouter";
import type { AssetView, PartitionsView, PartitionView } from "../../api/index.js";
import { Empty, Loaded } from "../components/feedback.js";
import { Card, Facts } from "../components/page.js";
import { labelOf, type State, StateBadge, StateIcon } from "../components/state.js";
import { RelativeTime } from "../components/time.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { assetUrl, runUrl, setUrlParams, useUrlParams, useUrlText } from "../data/url-state.js";
import { count, plural, sentence } from "../format/values.js";
import { openPlan } from "../materialize/plan-request.js";
import { PartitionGrid, type Span, STATE_OF_LETTER } from "./partition-grid.js";
import { PartitionKeys } from "./partition-keys.js";

export const partitionsQuery = (key: string) => answerTo<PartitionsView>(path`assets/${key}/partitions`, "lake");

function tally(states: string): [State, number][] {
  return Object.entries(STATE_OF_LETTER)
    .map(([letter, state]): [State, number] => [state, states.length - states.replaceAll(letter, "").length])
    .filter(([, size]) => size > 0);
}

function OnePartition({ assetKey, partition }: { assetKey: string; partition: string }): ReactNode {
  const query = useQuery({
    ...answerTo<PartitionView>(path`assets/${assetKey}/partition?key=${partition}`, "lake"),
    placeholderData: keepPreviousData,
  });
  return (
    <Loaded query={query}>
      {({ key, state, reasons, rows, quarantined, builtAt, run }) => (
        <Facts
          facts={[
            ["State", <StateBadge key={key} state={state} />],
            ["Why", sentence(reasons.map(({ message }) => message).join("; "))],
            [
              "Rows",
              rows !== null && (
                <Link href={assetUrl(assetKey, "preview") + path`?partition=${key}`}>{count(rows)}</Link>
              ),
            ],
            ["Quarantined", quarantined ? count(quarantined) : null],
            ["Last built", <RelativeTime key={key} time={builtAt} />],
            ["Run", run && <Link href={runUrl(run)}>See the run</Link>],
          ]}
        />
      )}
    </Loaded>
  );
}

function KeyField({ name, label, example }: { name: string; label: string; example: string }): ReactNode {
  const [text, setText] = useUrlText(name);
  return (
    <label className="field">
      {label}
      <input value={text} placeholder={example} spellCheck={false} onChange={({ target }) => setText(target.value)} />
    </label>
  );
}

function Backfill(props: { assetKey: string; keys: PartitionKeys; states: string; span: Span | undefined }): ReactNode {
  const { assetKey, keys, span } = props;
  const typed = useUrlParams().has("from");
  const [first, last] = span ? [Math.min(...span), Math.max(...span)] : [0, -1];
  const states = props.states.slice(first, last + 1);
  const partitions = first === last ? keys.at(first) : `${keys.at(first)}..${keys.at(last)}`;
  const force = !/[^c]/.test(states);
  return (
    <Card title={span && first === last ? keys.at(first) : "Backfill a range"}>
      <div className="padded stack">
        <div className="halves">
          <KeyField name="from" label="From" example={keys.at(0)} />
          <KeyField name="to" label="To" example={keys.at(span ? last : keys.total - 1)} />
        </div>
        {!span ? (
          <p className="muted">
            {typed
              ? "There is no such partition."
              : "Click a partition to see how it stands. Drag, or hold Shift, to choose a range."}
          </p>
        ) : first === last ? (
          <OnePartition assetKey={assetKey} partition={keys.at(first)} />
        ) : (
          <div className="row wrap">
            {tally(states).map(([state, size]) => (
              <StateBadge key={state} state={state}>
                {count(size)} {state}
              </StateBadge>
            ))}
          </div>
        )}
        {span && (
          <button
            type="button"
            className="button primary"
            onClick={() => openPlan({ select: assetKey, partitions, force })}
          >
            <Play size={13} />
            {force ? "Rebuild" : "Backfill"} {plural(states.length, "partition")}…
          </button>
        )}
      </div>
    </Card>
  );
}

function Partitions({ assetKey, view }: { assetKey: string; view: PartitionsView }): ReactNode {
  const keys = useMemo(() => new PartitionKeys(view.kind, view.keys), [view.kind, view.keys]);
  const legend = useMemo(() => tally(view.states), [view.states]);
  const params = useUrlParams();
  if (keys.total === 0) {
    return (
      <Card>
        <Empty icon={CalendarDays} title="No partitions yet">
          They appear when the first period has ended and its inputs cover it, or when the table that supplies the keys
          is built.
        </Empty>
      </Card>
    );
  }
  const [from, to] = [params.get("from") ?? params.get("to"), params.get("to") ?? params.get("from")];
  const ends: Span = [from === null ? -1 : keys.indexOf(from), to === null ? -1 : keys.indexOf(to)];
  const span = ends.includes(-1) ? undefined : ends;
  const aside = (
    <ul className="legend">
      {legend.map(([state, size]) => (
        <li key={state}>
          <StateIcon state={state} size={13} />
          {count(size)} {labelOf(state).toLowerCase()}
        </li>
      ))}
    </ul>
  );
  return (
    <div className="with-side">
      <Card title={plural(keys.total, "partition")} aside={aside}>
        <PartitionGrid
          keys={keys}
          states={view.states}
          span={span}
          onChoose={([anchor, end]) => setUrlParams({ from: keys.at(anchor), to: keys.at(end) })}
        />
      </Card>
      <Backfill assetKey={assetKey} keys={keys} states={view.states} span={span} />
    </div>
  );
}

export function PartitionsTab({ asset: { node } }: { asset: AssetView }): ReactNode {
  return (
    <Loaded query={useQuery(partitionsQuery(node.key))}>
      {(view) => <Partitions assetKey={node.key} view={view} />}
    </Loaded>
  );
}

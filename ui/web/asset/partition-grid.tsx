import { useVirtualizer } from "@tanstack/react-virtual";
import { type KeyboardEvent, type PointerEvent, type ReactNode, useEffect, useId, useRef } from "react";
import { labelOf, type State, StateIcon, toneOf } from "../components/state.js";
import type { GridRow, PartitionKeys } from "./partition-keys.js";

export const STATE_OF_LETTER: Readonly<Record<string, State>> = {
  f: "failed",
  r: "running",
  q: "queued",
  s: "stale",
  m: "missing",
  c: "current",
};

/** From where the choice began to where it has got, which may be backwards. */
export type Span = readonly [anchor: number, end: number];

interface Props {
  readonly keys: PartitionKeys;
  readonly states: string;
  readonly span: Span | undefined;
  readonly onChoose: (span: Span) => void;
}

const ROWS_IN_SIGHT = 12;
const STRIP_PIECES = 160;

/** All of a long history at once. Each piece shows the worst state in it, and a click goes there. */
function Strip({ states, onJump }: { states: string; onJump: (index: number) => void }): ReactNode {
  const size = Math.ceil(states.length / STRIP_PIECES);
  const pieces = Array.from({ length: Math.ceil(states.length / size) }, (_, place) => {
    const start = place * size;
    const letters = states.slice(start, start + size);
    const worst = Object.keys(STATE_OF_LETTER).find((letter) => letters.includes(letter)) ?? "c";
    const tone = toneOf(STATE_OF_LETTER[worst] ?? "current");
    return (
      <span
        key={start}
        className="swatch"
        data-tone={tone}
        onPointerDown={() => onJump(start + letters.indexOf(worst))}
      />
    );
  });
  return (
    <div className="strip" aria-hidden="true">
      {pieces}
    </div>
  );
}

export function PartitionGrid({ keys, states, span, onChoose }: Props): ReactNode {
  const scroller = useRef<HTMLDivElement>(null);
  const id = useId();
  const roomy = keys.width <= 12;
  const rowHeight = roomy ? 46 : 30;
  const end = span?.[1];
  const windowed = useVirtualizer({
    count: keys.rows.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => rowHeight,
    overscan: 3,
    // It opens on the chosen key, or else on the newest.
    initialOffset: () =>
      rowHeight * Math.max(0, Math.min(keys.rows.length - ROWS_IN_SIGHT, keys.rowOf(end ?? keys.total) - 2)),
  });
  useEffect(() => {
    if (end !== undefined) windowed.scrollToIndex(keys.rowOf(end));
  }, [end, keys, windowed]);

  function onKeyDown(event: KeyboardEvent): void {
    const from = end ?? keys.total - 1;
    const moves: Record<string, number> = {
      ArrowLeft: from - 1,
      ArrowRight: from + 1,
      ArrowUp: keys.below(from, -1),
      ArrowDown: keys.below(from, 1),
      PageUp: keys.below(from, -ROWS_IN_SIGHT),
      PageDown: keys.below(from, ROWS_IN_SIGHT),
      Home: 0,
      End: keys.total - 1,
    };
    const move = moves[event.key];
    if (move === undefined) return;
    event.preventDefault();
    const to = Math.max(0, Math.min(keys.total - 1, move));
    onChoose([event.shiftKey ? (span?.[0] ?? from) : to, to]);
  }

  function onPointer(event: PointerEvent, extend: boolean): void {
    const place = (event.target as Element).closest<HTMLElement>("[data-place]")?.dataset.place;
    if (place !== undefined && event.buttons === 1) onChoose([extend && span ? span[0] : Number(place), Number(place)]);
  }

  function cell(index: number): ReactNode {
    const key = keys.at(index);
    const state = STATE_OF_LETTER[states.charAt(index)] ?? "missing";
    const text = keys.textOf(key);
    const label = `${key}: ${labelOf(state).toLowerCase()}`;
    return (
      // biome-ignore lint/a11y/useFocusableInteractive: the list has the focus, and names its active option
      <div
        key={index}
        id={`${id}-${index}`}
        role="option"
        className="cell"
        aria-label={label}
        aria-selected={span !== undefined && index >= Math.min(...span) && index <= Math.max(...span)}
        title={label}
        data-place={index}
        data-state={state}
        data-tone={toneOf(state)}
        style={{ gridColumn: keys.columnOf(key, index) + 2 }}
      >
        {/* Of hundreds of small cells, most are drawn by CSS alone. */}
        {(roomy || (state !== "current" && state !== "missing")) && <StateIcon state={state} size={roomy ? 15 : 12} />}
        {text && <span className={text === key ? "clip" : undefined}>{text}</span>}
      </div>
    );
  }

  const items = windowed.getVirtualItems();
  const labelWidth = keys.headings.length === 0 ? 0 : keys.width === 12 ? 44 : 82;
  const gridTemplateColumns = `${labelWidth}px repeat(${keys.width}, minmax(0, 1fr))`;
  const endInSight = end !== undefined && items.some(({ index }) => index === keys.rowOf(end));
  return (
    <div className="partitions">
      {keys.rows.length > ROWS_IN_SIGHT && (
        <div>
          <Strip states={states} onJump={(index) => onChoose([index, index])} />
          <p className="row hint">
            {keys.at(0)}
            <span className="push">{keys.at(keys.total - 1)}</span>
          </p>
        </div>
      )}
      <div className="partition-row headings" style={{ gridTemplateColumns }} aria-hidden="true">
        <span />
        {keys.headings.map((heading) => (
          <span key={heading}>{heading}</span>
        ))}
      </div>
      <div
        ref={scroller}
        className="partition-rows"
        role="listbox"
        aria-label="Partitions"
        aria-multiselectable="true"
        aria-activedescendant={endInSight ? `${id}-${end}` : undefined}
        tabIndex={0}
        style={{ maxHeight: ROWS_IN_SIGHT * rowHeight }}
        onKeyDown={onKeyDown}
        onPointerDown={(event) => onPointer(event, event.shiftKey)}
        onPointerOver={(event) => onPointer(event, true)}
      >
        <div style={{ height: windowed.getTotalSize() }}>
          {items.map(({ index, start: top }) => {
            const { label, start, count } = keys.rows[index] as GridRow;
            return (
              <div key={start} className="partition-row" style={{ top, height: rowHeight, gridTemplateColumns }}>
                <span aria-hidden="true">{label}</span>
                {Array.from({ length: count }, (_, offset) => cell(start + offset))}
              </div>
            );
          })}
        </div>
      </div>
    </div>
  );
}

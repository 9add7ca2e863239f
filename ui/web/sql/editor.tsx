import { Compartment } from "@codemirror/state";
import { EditorView } from "@codemirror/view";
import { type ReactNode, useEffect, useEffectEvent, useRef } from "react";
import type { CatalogView } from "../../api/index.js";
import { editing, language } from "./editor-setup.js";

interface Props {
  readonly text: string;
  readonly tables: CatalogView["tables"];
  readonly onChange: (text: string) => void;
  readonly onRun: (text: string) => void;
}

const LANGUAGE = new Compartment();

export function Editor({ text, tables, onChange, onRun }: Props): ReactNode {
  const host = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(undefined);
  /** What the editor has said, and the page has not yet given back. */
  const reported = useRef(new Set<string>());
  const run = useEffectEvent(() => onRun(view.current?.state.doc.toString() ?? ""));
  const change = useEffectEvent((typed: string) => {
    reported.current.add(typed);
    onChange(typed);
  });

  useEffect(() => {
    // In a shadow root CodeMirror adopts its styles, so they need not be inline, and the page's own cannot reach it.
    const element = host.current as HTMLElement;
    const root = element.shadowRoot ?? element.attachShadow({ mode: "open" });
    const editor = new EditorView({
      root,
      parent: root,
      extensions: [
        editing(
          () => run(),
          (typed) => change(typed),
        ),
        LANGUAGE.of([]),
      ],
    });
    view.current = editor;
    editor.focus();
    return () => editor.destroy();
  }, []);

  useEffect(() => view.current?.dispatch({ effects: LANGUAGE.reconfigure(language(tables)) }), [tables]);

  useEffect(() => {
    const editor = view.current as EditorView;
    const isEcho = reported.current.has(text);
    if (!isEcho && text !== editor.state.doc.toString()) {
      const doc = editor.state.toText(text);
      editor.dispatch({
        changes: { from: 0, to: editor.state.doc.length, insert: doc },
        selection: { anchor: doc.length },
      });
    }
    if (text === editor.state.doc.toString()) reported.current.clear();
  }, [text]);

  return <div ref={host} className="editor" data-editor />;
}

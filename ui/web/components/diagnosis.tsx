import "./diagnosis.css";
import type { ReactNode } from "react";
import type { StepView } from "../../api/index.js";

export type Diagnosis = Pick<NonNullable<StepView["error"]>, "causes" | "at" | "excerpt">;

/** Numbered lines of code. Those that begin with `>` are marked. */
export function Excerpt({ text }: { text: string }): ReactNode {
  const lines = text.split("\n").map((line, index) => {
    const Line = line.startsWith(">") ? "mark" : "span";
    // biome-ignore lint/suspicious/noArrayIndexKey: a line has no identity but its place
    return <Line key={index}>{`${line}\n`}</Line>;
  });
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: what scrolls has to be within the keyboard's reach
    <pre className="excerpt" tabIndex={0}>
      <code>{lines}</code>
    </pre>
  );
}

/** What led to an error, and where in the project's code it happened. */
export function DiagnosisText({ causes = [], at, excerpt }: Diagnosis): ReactNode {
  return (
    <>
      {causes.length > 0 && <p className="problem">{causes.map((cause) => `Caused by: ${cause}`).join("\n")}</p>}
      {at && (
        <p className="problem">
          At <code>{`${at.file}:${at.line}`}</code>
        </p>
      )}
      {excerpt && <Excerpt text={excerpt} />}
    </>
  );
}

import { useQuery } from "@tanstack/react-query";
import { FileCode } from "lucide-react";
import type { ReactNode } from "react";
import type { CodeView } from "../../api/assets.js";
import { Excerpt } from "../components/diagnosis.js";
import { Empty, Loaded } from "../components/feedback.js";
import { Card } from "../components/page.js";
import { path } from "../data/client.js";
import { answerTo } from "../data/queries.js";
import { useUrlParams } from "../data/url-state.js";

/** `at` is the place to mark, as `file:line`. */
function numbered({ file, line, lines }: CodeView["parts"][number], at: string | null): string {
  const width = String(line + lines.length).length;
  return lines
    .map(
      (text, index) =>
        `${at === `${file}:${line + index}` ? ">" : " "} ${String(line + index).padStart(width)} | ${text}`,
    )
    .join("\n");
}

function titleOf({ file, line }: CodeView["parts"][number], declaredIn: string | undefined): string {
  if (file === declaredIn) return `The function at line ${line}`;
  return file.endsWith(".py") ? "Python" : "SQL";
}

export function CodeTab({ assetKey }: { assetKey: string }): ReactNode {
  const query = useQuery(answerTo<CodeView>(path`assets/${assetKey}/code`, "history"));
  const at = useUrlParams().get("at");
  return (
    <Loaded query={query}>
      {({ parts }) =>
        parts.length === 0 ? (
          <Card>
            <Empty icon={FileCode} title="Its declaration was not found in the project's files" />
          </Card>
        ) : (
          parts.map((part, index) => (
            <Card
              key={`${part.file} ${part.line} ${part.lines[0]}`}
              title={index === 0 ? "Declaration" : titleOf(part, parts[0]?.file)}
              aside={<code>{`${part.file}${part.truncated ? `, the first ${part.lines.length} lines` : ""}`}</code>}
            >
              <Excerpt text={numbered(part, at)} />
            </Card>
          ))
        )
      }
    </Loaded>
  );
}

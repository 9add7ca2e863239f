import { join, relative } from "node:path";
import { expect, test } from "vitest";
import { root } from "../../scripts/setup/places.mjs";
import { tempFolder } from "../support/lake.js";
import { installedProject } from "./installed.js";
import { isFollowed, pages } from "./manual/markdown.js";
import { snippetErrors } from "./manual/snippets.js";

const WRONG_PAGE = `\`\`\`ts
const visits = bronze("visits", { columns, from });
\`\`\`

<!-- given: declare const limit: number; -->

\`\`\`ts
silver("few", { deps: { visits }, columns, sql: "from visits limit " + limit });
console.log(nowhere);
\`\`\`

\`\`\`ts
timeout: true,
\`\`\`
`;

test("the manual's snippets compile, and wrong ones do not", () => {
  const wrong = relative(root, join(tempFolder({ "wrong.md": WRONG_PAGE }), "wrong.md"));
  const options = {
    typeRoots: [join(root, "node_modules/@types")],
    paths: { vitest: [join(root, "node_modules/vitest/dist/index.d.ts")] },
  };
  const compiled = ["README.md", ...pages.filter((page) => !isFollowed(page)), wrong];
  const errors = snippetErrors(compiled, join(installedProject(), "snippets"), options);
  expect(errors.filter((error) => !error.startsWith(wrong))).toEqual([]);
  expect(errors.map((error) => /:(\d+): error/.exec(error)?.[1]).sort()).toEqual(["13", "9"]);
});

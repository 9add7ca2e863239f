import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../../scripts/setup/places.mjs";

export interface Block {
  readonly language: string;
  readonly text: string;
  /** The page's line on which the text starts. */
  readonly line: number;
  /** The paragraph just above the block. */
  readonly intro: string;
}

export const pages = readdirSync(join(root, "docs"), { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`)
  .sort();

/** The tutorial and the recipes are run. The other pages are only compiled. */
export const isFollowed = (page: string) => /^docs\/(tutorial\.md|recipes\/)/.test(page);

export function blocksOf(page: string): Block[] {
  const markdown = readFileSync(join(root, page), "utf8");
  return [...markdown.matchAll(/^( *)```(\w*)\n(.*?)^\1```$/gms)].map(({ 1: indent, 2: language, 3: text, index }) => {
    const above = markdown.slice(0, index);
    return {
      language,
      text: text.replace(new RegExp(`^${indent}`, "gm"), ""),
      line: above.split("\n").length + 1,
      intro: above.trimEnd().split("\n\n").at(-1) ?? "",
    };
  });
}

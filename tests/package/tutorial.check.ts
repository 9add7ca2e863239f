import { describe, expect, test } from "vitest";
import { needs, python } from "../support/prerequisites.js";
import { follow } from "./manual/follow.js";
import { blocksOf } from "./manual/markdown.js";

const [readmeStatus, ownProject] = blocksOf("README.md").filter(({ language }) => language === "console");

describe.runIf(needs(python, "Python"))("as written", () => {
  test("the tutorial works", () => follow("docs/tutorial.md"));
  test("the README's own project works", () => follow("README.md", {}, [ownProject]));
});

test("the README's status is the one that the tutorial gets", () => {
  const withoutAges = (text: string) => text.replace(/ +([\d.]+ m?s ago *)?/g, " ");
  const tutorial = blocksOf("docs/tutorial.md").map(({ text }) => withoutAges(text));
  expect(tutorial.join("")).toContain(withoutAges(readmeStatus.text));
});

// Functions that are sent to the page and run there, so they can use nothing else from this module.

interface Element {
  readonly textContent: string;
  getAttribute(name: string): string | null;
  getBoundingClientRect(): { x: number; y: number; width: number; height: number };
  scrollIntoView(options: object): void;
  contains(other: Element | null): boolean;
  matches(selector: string): boolean;
}

declare const document: {
  querySelector(selector: string): Element | null;
  querySelectorAll(selector: string): Iterable<Element>;
  elementFromPoint(x: number, y: number): Element | null;
};

declare const MutationObserver: new (
  changed: () => void,
) => { observe(target: unknown, what: object): void; disconnect(): void };

/** The values of the matches, as soon as they differ from `seen` or the wait is over. */
export async function nextValues(ask: {
  selector: string;
  attribute: string | undefined;
  seen: string | undefined;
  wait: number;
}): Promise<string[]> {
  const deadline = performance.now() + ask.wait;
  for (;;) {
    const values = [...document.querySelectorAll(ask.selector)].map((match) =>
      ask.attribute ? (match.getAttribute(ask.attribute) ?? "") : match.textContent,
    );
    if (JSON.stringify(values) !== ask.seen || performance.now() >= deadline) return values;
    await new Promise<void>((resolve) => {
      const observer = new MutationObserver(() => resolve(observer.disconnect()));
      observer.observe(document, { subtree: true, childList: true, characterData: true, attributes: true });
      // `:checked` and its like change with no mutation.
      setTimeout(() => resolve(observer.disconnect()), 100);
    });
  }
}

/** Where a click would land on the first match, if one would at once. */
export function clickablePoint(selector: string): { x: number; y: number } | undefined {
  const target = document.querySelector(selector);
  if (!target || target.matches(":disabled")) return undefined;
  target.scrollIntoView({ block: "nearest", inline: "nearest", behavior: "instant" });
  const { x, y, width, height } = target.getBoundingClientRect();
  const point = { x: x + width / 2, y: y + height / 2 };
  return width > 0 && height > 0 && target.contains(document.elementFromPoint(point.x, point.y)) ? point : undefined;
}

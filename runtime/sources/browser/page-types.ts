import type { Fields } from "../http/options.js";

/**
 * Selectors are CSS. Each action is logged, and waits for what it needs. A selector that still matches nothing after
 * `settle` means that the markup has changed, which fails the step with no further try.
 */
export interface BrowserPage {
  /** True until `open` succeeds: at first, in a new browser, and after a time-out. */
  readonly blank: boolean;
  /** Loads a path under `baseUrl`. */
  open(path: string): Promise<void>;
  /** With the mouse, once the element is visible and nothing covers it. */
  click(selector: string): Promise<void>;
  /** Clicks something that leads to another page, and waits for that page. */
  follow(selector: string): Promise<void>;
  /** Types in a field, or picks a select's option by its value or label. The text is never logged. */
  fill(selector: string, text: string): Promise<void>;
  /** Whether the selector matches something visible now. It does not wait. */
  shows(selector: string): Promise<boolean>;
  /** The text, or one attribute, of every match, as soon as `until` accepts them. By default, as soon as there is one. */
  read(
    selector: string,
    options?: {
      /** The attribute to read in place of the text. */
      readonly attribute?: string;
      /** Says whether the values are the ones to wait for. */
      readonly until?: (values: string[]) => boolean;
    },
  ): Promise<string[]>;
  /**
   * Does `action`, and gives the JSON that answers the request it causes: the one whose path ends in `path`, and whose
   * query, form or JSON body has these `fields`. A reply to an earlier request is never taken for it.
   */
  reply<Body = unknown>(
    request: {
      /** The end of the request's path. */
      readonly path: string;
      /** Values that the request has to carry. */
      readonly fields?: Fields;
    },
    action: () => Promise<unknown>,
  ): Promise<Body>;
  /** For anything else: `action` gets Playwright's own `Page`, under the same log and time-out. */
  use<T, PlaywrightPage = unknown>(name: string, action: (page: PlaywrightPage) => Promise<T>): Promise<T>;
  /** Gives up this try of the task, for a reason that another try may not meet. */
  retry(reason: string): never;
}

import type { Readable } from "node:stream";
import { redactor } from "../../define/secrets.js";

/** Text with no line end is passed on once it is this long. */
const LONGEST_LINE = 65_536;

interface Listener {
  readonly mark: string;
  readonly hide: (text: string) => string;
  write(line: string): void;
  end(): void;
}

/** One of a process's two output streams, as lines for the log of the step that it is running. */
export class PrintedLines {
  #pending = "";
  #listener: Listener | undefined;
  #isClosed = false;

  constructor(stream: Readable) {
    stream.setEncoding("utf8");
    stream.on("data", (text: string) => this.#take(text));
    stream.on("close", () => {
      this.#isClosed = true;
      this.#finish(this.#pending);
    });
  }

  /** Passes on each line up to `mark`, or to the end of the stream. */
  until(mark: string, write: (line: string) => void): Promise<void> {
    this.#pending = "";
    if (this.#isClosed) return Promise.resolve();
    return new Promise((end) => {
      this.#listener = { mark, hide: redactor(), write, end };
    });
  }

  #take(text: string): void {
    if (!this.#listener) return;
    const { mark, hide } = this.#listener;
    this.#pending += text;
    const markAt = this.#pending.indexOf(mark);
    if (markAt >= 0) {
      this.#finish(this.#pending.slice(0, markAt));
    } else if (text.includes("\n") || this.#pending.length > LONGEST_LINE) {
      // Secrets are hidden before the text is cut into lines, since one may span several. The end may hold half a mark.
      const tailAt = Math.max(this.#pending.lastIndexOf("\0"), 0);
      const cut = mark.startsWith(this.#pending.slice(tailAt)) ? tailAt : this.#pending.length;
      const hidden = hide(this.#pending.slice(0, cut));
      const end = hidden.lastIndexOf("\n") + 1 || hidden.length;
      this.#pending = hidden.slice(end) + this.#pending.slice(cut);
      this.#write(hidden.slice(0, end));
    }
  }

  #write(text: string): void {
    for (const line of text.split("\n")) {
      // A progress bar draws over its line. Only its last state is kept.
      const shown = line.trimEnd().split("\r").at(-1);
      if (shown) this.#listener?.write(shown);
    }
  }

  #finish(rest: string): void {
    this.#write(this.#listener?.hide(rest) ?? "");
    this.#listener?.end();
    this.#listener = undefined;
    this.#pending = "";
  }
}

import { appendFileSync } from "node:fs";
import { storageFailure } from "../../../delta/storage/faults.js";
import { pathList } from "../../../engines/duckdb/sql-text.js";

const BUFFER_BYTES = 1 << 20;
/** A finished file can be hashed while the server is still sending the next. */
const FILE_BYTES = 8 << 20;
/** DuckDB would take a byte order mark at the start of a file for its own, so each has a first line to skip. */
const FIRST_LINE = "rows\n";

interface Listener {
  written(lines: Buffer): void;
  finished(path: string): void;
}

/** Lines on their way to DuckDB. Writing blocks, which holds the server back and so keeps memory flat. */
export class LineFiles {
  readonly paths: string[] = [];
  rows = 0;
  readonly #newPath: () => string;
  readonly #listener: Listener;
  readonly #buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  #buffered = 0;
  #open: { readonly path: string; size: number } | undefined;
  #longest = BUFFER_BYTES;

  constructor(newPath: () => string, listener: Listener) {
    this.#newPath = newPath;
    this.#listener = listener;
  }

  add(line: string | Buffer): void {
    this.rows++;
    const isText = typeof line === "string";
    const mostBytes = isText ? 3 * line.length : line.length;
    if (this.#buffered + mostBytes > BUFFER_BYTES) this.#flush();
    if (mostBytes > BUFFER_BYTES) {
      const bytes = isText ? Buffer.from(line) : line;
      this.#longest = Math.max(this.#longest, bytes.length);
      this.#write(bytes);
    } else if (isText) this.#buffered += this.#buffer.write(line, this.#buffered);
    else {
      this.#buffer.set(line, this.#buffered);
      this.#buffered += line.length;
    }
  }

  #flush(): void {
    if (this.#buffered > 0) this.#write(this.#buffer.subarray(0, this.#buffered));
    this.#buffered = 0;
  }

  #write(bytes: Buffer): void {
    this.#open ??= { path: this.#newPath(), size: 0 };
    const { path, size } = this.#open;
    try {
      if (size === 0) appendFileSync(path, FIRST_LINE);
      appendFileSync(path, bytes);
    } catch (error) {
      throw storageFailure(`write ${path}`, error);
    }
    this.#listener.written(bytes);
    this.#open.size += bytes.length;
    if (this.#open.size >= FILE_BYTES) this.#closeFile();
  }

  #closeFile(): void {
    if (!this.#open) return;
    const { path } = this.#open;
    this.#open = undefined;
    this.paths.push(path);
    this.#listener.finished(path);
  }

  finish(): void {
    this.#flush();
    this.#closeFile();
  }

  /** What to select from, for the cells of some of the files as text. */
  scan(paths: readonly string[], cells: readonly string[]): string {
    const columns = [...cells, "last"].map((cell) => `'${cell}': 'VARCHAR'`).join(", ");
    const sizes = `max_line_size = ${this.#longest + 16}, buffer_size = ${4 * this.#longest}`;
    return `read_csv(${pathList(paths)}, columns = {${columns}}, auto_detect = false, header = false, skip = 1, delim = '\t',
      quote = '', escape = '', new_line = '\\n', nullstr = '\\N', hive_partitioning = false, ${sizes})`;
  }
}

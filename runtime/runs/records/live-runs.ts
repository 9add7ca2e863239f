import type { Storage } from "../../delta/storage.js";
import { isRunning, type ProcessIdentity } from "../../process-identity.js";
import type { Project } from "../../project/project.js";
import { isRunId } from "../run-id.js";
import type { LogLine, RunRecord } from "./run-record.js";

/** A run that is going on, as its process last wrote it down. It is in the lake, so that any process can see it. */
export interface Snapshot {
  readonly owner: ProcessIdentity;
  readonly writtenAt: number;
  readonly record: RunRecord;
  /** The end of its log. */
  readonly lines: readonly LogLine[];
}

const SILENT_ELSEWHERE_MS = 60_000;
/** For a process that is known to be running. It is long, as a busy body can delay a snapshot, but ids are reused. */
const SILENT_HERE_MS = 6 * 3_600_000;

export function isLost({ owner, writtenAt }: Pick<Snapshot, "owner" | "writtenAt">): boolean {
  const running = isRunning(owner);
  return running === false || Date.now() - writtenAt > (running ? SILENT_HERE_MS : SILENT_ELSEWHERE_MS);
}

export class LiveRuns {
  readonly #folder: Storage;

  constructor(project: Pick<Project, "writeRoot">) {
    this.#folder = project.writeRoot.child("_medallion/runs");
  }

  async read(id: string): Promise<Snapshot | undefined> {
    const text = await this.#folder.read(`${id}.json`);
    try {
      return text === undefined ? undefined : (JSON.parse(text) as Snapshot);
    } catch {
      // A machine that lost power can leave an empty file.
      return undefined;
    }
  }

  async list(): Promise<Snapshot[]> {
    const ids = (await this.#folder.list("")).filter((name) => name.endsWith(".json")).map((name) => name.slice(0, -5));
    return (await Promise.all(ids.filter(isRunId).map((id) => this.read(id)))).filter(
      (snapshot) => snapshot !== undefined,
    );
  }

  write(snapshot: Snapshot): Promise<void> {
    return this.#folder.write(`${snapshot.record.id}.json`, JSON.stringify(snapshot));
  }

  requestCancel(id: string): Promise<void> {
    return this.#folder.write(`${id}.cancel`, "");
  }

  async isCancelRequested(id: string): Promise<boolean> {
    return (await this.#folder.read(`${id}.cancel`)) !== undefined;
  }

  async remove(id: string): Promise<void> {
    await Promise.all([`${id}.json`, `${id}.cancel`].map((name) => this.#folder.remove(name)));
  }
}

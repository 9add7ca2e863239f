/** What a stand-in serves: its seeded sample as it is after so many advances, or the files of a data folder. `day` is when the sample was first used. */
export type StandInContents =
  | { readonly kind: "sample"; readonly advances: number; readonly day?: string | undefined }
  | { readonly kind: "data"; readonly folder: string };

export interface StandIn {
  /** The variables that lead the pipeline's assets here. */
  readonly env: Readonly<Record<string, string>>;
  /**
   * Makes new data arrive, and says in a sentence what did. Called only on the sample, and one call at a time.
   * It must leave what a start with one more advance would serve.
   */
  advance(): Promise<string>;
  close(): Promise<void>;
}

export type StartStandIn = (contents: StandInContents) => Promise<StandIn>;

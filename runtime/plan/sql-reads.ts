/** What an asset's SQL reads besides its dependencies, sorted by what the planner does about each. */
export interface SqlReads {
  /** Its rows hold only for the day on which they were built. */
  readonly today: boolean;
  /** The names of what can change unseen: the time, a random value, or a file whose name is computed. */
  readonly unseen: readonly string[];
  /** The paths and globs of local files. */
  readonly files: readonly string[];
}

import { InvalidArgumentError } from "commander";

/** The flags that every command takes. */
export interface GlobalFlags {
  readonly config?: string;
  readonly lake?: string;
  readonly branch?: string;
  readonly json?: boolean;
}

export interface StatusFlags extends GlobalFlags {
  readonly param?: Readonly<Record<string, string>>;
  readonly observe?: boolean;
}

export interface WorkerFlag {
  /** False leaves the steps to workers. */
  readonly worker?: boolean;
}

export interface RunFlags extends StatusFlags, WorkerFlag {
  readonly restart?: boolean;
  readonly refresh?: boolean;
  readonly force?: boolean;
  readonly fromScratch?: boolean;
  readonly acceptLoss?: boolean;
  readonly partitions?: string[];
}

export interface QueryFlags extends GlobalFlags {
  readonly format?: "table" | "csv" | "json";
  readonly out?: string;
  readonly asOf?: string;
}

/** What a command gives: the process's exit status. */
export type ExitStatus = Promise<number>;

export function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Give a number from 0 to 65535.");
}

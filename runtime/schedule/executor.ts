import type { StepRequest, StepResult } from "../build/step-types.js";
import type { AssetDefinition } from "../define/asset.js";
import type { LogLevel } from "../define/body.js";

export interface ExecutionHooks {
  readonly signal: AbortSignal;
  /** It has stopped waiting for its turn. */
  started(): void;
  log(level: LogLevel, message: string): void;
}

/** Carries out steps whose inputs are ready. The scheduler is the same whichever one it is given. */
export interface Executor {
  /** Never rejects. A step that is cancelled before it begins is `blocked`. */
  execute(asset: AssetDefinition, request: StepRequest, hooks: ExecutionHooks): Promise<StepResult>;
  close(): Promise<void>;
}

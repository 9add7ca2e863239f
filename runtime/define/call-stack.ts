import { isAbsolute } from "node:path";
import { fileURLToPath } from "node:url";

const DEEPEST = 50;

/** The files on the call stack, innermost first, as far as the module loader that is running them. */
export function callerFiles(): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  let sites: NodeJS.CallSite[];
  try {
    Error.prepareStackTrace = (_, callSites) => callSites;
    Error.stackTraceLimit = DEEPEST;
    Error.captureStackTrace(holder);
    sites = holder.stack ?? [];
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
    Error.stackTraceLimit = stackTraceLimit;
  }
  const files = new Set<string>();
  for (const site of sites) {
    const name = site.getFileName();
    if (!name) continue;
    // Whatever lies beyond a loader only imported the declaring module, and has no say in its rows.
    if (
      site.isAsync() ||
      /^node:internal\/modules|[\\/]node_modules[\\/](jiti|tsx|vitest|@vitest|vite)[\\/]/.test(name)
    )
      break;
    const file = name.startsWith("file:") ? fileURLToPath(name) : name;
    if (isAbsolute(file)) files.add(file);
  }
  return [...files];
}

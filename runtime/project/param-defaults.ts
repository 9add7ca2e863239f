import type { AssetDefinition } from "../define/asset.js";
import { isConstantDefault, type RunClock } from "../define/columns.js";
import { redact } from "../define/secrets.js";
import { MedallionError, messageOf } from "../errors.js";
import { type DefaultValues, type RunParams, resolveParams, runClock } from "../plan/params.js";
import { ownerOf } from "./hooks.js";
import type { Project } from "./project.js";
import { guarded, interruptible } from "./user-code.js";

type Default = (clock: RunClock) => unknown;

/** Every request to a server needs the defaults, so one that took all its time is tried again only this often. */
const TRY_AGAIN_MS = 60_000;

const stalls = new WeakMap<Default, { readonly error: unknown; triedAt: number }>();

export function callDefault(project: Project, asset: AssetDefinition, name: string, clock: RunClock): Promise<unknown> {
  const call = { kind: "default", asset: asset.key, name, clock } as const;
  if (project.hooks) return project.hooks.call(call, project.observeTimeoutMs);
  // The value is wrapped so that a promise is refused like any other wrong value, and not waited for.
  const work = (): unknown[] => [interruptible(() => asset.params[name]?.default?.(clock), project.observeTimeoutMs)];
  return guarded(ownerOf(call), work).then(([value]) => (value instanceof Promise ? refuseAsync() : value));
}

function refuseAsync(): never {
  throw new Error("a default has to return its value, and not a promise.");
}

async function unlessStalling(compute: Default, call: () => Promise<unknown>, limitMs: number): Promise<unknown> {
  const attempt = async (): Promise<unknown> => {
    const began = performance.now();
    stalls.delete(compute);
    return call().catch((error: unknown) => {
      if (performance.now() - began >= limitMs * 0.9) stalls.set(compute, { error, triedAt: performance.now() });
      throw error;
    });
  };
  const stall = stalls.get(compute);
  if (!stall) return attempt();
  if (performance.now() - stall.triedAt > TRY_AGAIN_MS) {
    stall.triedAt = performance.now();
    call().then(
      () => stalls.delete(compute),
      () => {},
    );
  }
  throw stall.error;
}

/** The assets' parameters. In a server, a default that fails holds back only the assets that have it. */
export async function resolveProjectParams(
  project: Project,
  assets: readonly AssetDefinition[],
  overrides: Readonly<Record<string, unknown>>,
  now: number,
): Promise<RunParams> {
  const clock = runClock(now, project.timezone);
  const values: DefaultValues = new Map();
  const asked = new Map<Default, Promise<unknown>>();
  for (const asset of assets) {
    for (const [name, { default: compute }] of Object.entries(asset.params)) {
      const isSet = Object.hasOwn(overrides, name) && overrides[name] !== undefined;
      if (!compute || isSet || isConstantDefault(compute) || asked.has(compute)) continue;
      const call = (): Promise<unknown> => callDefault(project, asset, name, clock);
      const answer = (project.isServed ? unlessStalling(compute, call, project.observeTimeoutMs) : call()).then(
        (value) => values.set(compute, { value }),
        (error: unknown) => {
          if (project.isServed) return values.set(compute, { failure: redact(messageOf(error)) });
          throw new MedallionError("PARAM_INVALID", `parameter "${name}": ${messageOf(error)}`, { asset: asset.key });
        },
      );
      asked.set(compute, answer);
    }
  }
  await Promise.all(asked.values());
  return resolveParams(assets, overrides, now, project.timezone, values);
}

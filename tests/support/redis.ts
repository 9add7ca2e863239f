import { onTestFinished } from "vitest";
import { findRedis, startPrivateRedis } from "../../demo/private-redis.js";

/** The program's path, for `needs(redisServer, "Redis")`. */
export const redisServer: string | undefined = findRedis();

/** A Redis for the length of one test. With `again`, it comes up empty at the address of one that was stopped. */
export async function startRedis(again?: string) {
  const redis = await startPrivateRedis(redisServer as string, again);
  onTestFinished(() => redis.stop());
  return redis;
}

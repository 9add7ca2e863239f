// PostgreSQL and MariaDB, for the tests. Those start servers of their own, so no system service is set up.
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { findOnPath } from "../../runtime/sources/browser/find-chromium.mjs";
import { run } from "./commands.mjs";
import { installWithApt } from "./system-packages.mjs";

const DEBIAN_POSTGRES = "/usr/lib/postgresql";
const NEW_CLUSTERS = "/etc/postgresql-common/createcluster.conf";

/** The folder that has `initdb` and `postgres`. Debian keeps it off the PATH. */
export function findPostgres() {
  const onPath = findOnPath("initdb");
  const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES) : [];
  return [
    ...(onPath ? [dirname(realpathSync(onPath))] : []),
    ...versions.sort((a, b) => Number(b) - Number(a)).map((version) => join(DEBIAN_POSTGRES, version, "bin")),
  ].find((folder) => existsSync(join(folder, "postgres")));
}

export function findMariaDb() {
  const server = findOnPath("mariadbd") ?? "/usr/sbin/mariadbd";
  return existsSync(server) && findOnPath("mariadb-install-db") ? server : undefined;
}

export async function installDatabaseServers() {
  // The core packages hold the programs alone.
  if (!findMariaDb()) await installWithApt([{ name: "MariaDB", apt: ["mariadb-server-core", "mariadb-client-core"] }]);
  if (findPostgres()) return;
  await installWithApt([{ name: "PostgreSQL's tools", apt: ["postgresql-common"] }]);
  // Otherwise the server's package creates a cluster, and starts it.
  await run("pg_conftool", [NEW_CLUSTERS, "set", "create_main_cluster", "off"]);
  try {
    await installWithApt([{ name: "PostgreSQL", apt: ["postgresql"] }]);
  } finally {
    await run("pg_conftool", [NEW_CLUSTERS, "remove", "create_main_cluster"]);
  }
}

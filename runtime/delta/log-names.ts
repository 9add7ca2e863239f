export const commitName = (version: number): string => `_delta_log/${String(version).padStart(20, "0")}.json`;

/** The files of one checkpoint, by their names in the table's folder. A version may have several checkpoints. */
export interface Checkpoint {
  readonly version: number;
  readonly names: readonly string[];
}

const NAME = /^(\d{20})\.checkpoint\.(?:parquet|(\d{10})\.(\d{10})\.parquet|[0-9a-f-]{36}\.(?:parquet|json))$/i;

/** Of the names in `_delta_log`, the oldest first. A checkpoint that lacks a part is left out, as the protocol asks. */
export function checkpointsAmong(names: readonly string[]): Checkpoint[] {
  const found = new Map<string, { version: number; parts: number; names: string[] }>();
  for (const name of names.toSorted()) {
    const [, version, part = "1", parts] = NAME.exec(name) ?? [];
    if (version === undefined || Number(part) < 1 || Number(part) > Number(parts ?? 1)) continue;
    const id = parts ? `${version} ${parts}` : name;
    const checkpoint = found.get(id) ?? { version: Number(version), parts: Number(parts ?? 1), names: [] };
    checkpoint.names.push(`_delta_log/${name}`);
    found.set(id, checkpoint);
  }
  return [...found.values()].filter(({ parts, names: present }) => present.length === parts);
}

/**
 * Circles of files that load each other, each as a path that ends where it began. A tangle gives at least one.
 * @param {Map<string, string[]>} loads The files that each file loads.
 */
export function findCycles(loads) {
  /** @type {string[][]} */
  const cycles = [];
  const finished = new Set();
  /** @type {(file: string, path: string[]) => void} */
  const visit = (file, path) => {
    if (finished.has(file)) return;
    if (path.includes(file)) {
      cycles.push([...path.slice(path.indexOf(file)), file]);
      return;
    }
    for (const next of new Set(loads.get(file))) visit(next, [...path, file]);
    finished.add(file);
  };
  for (const file of loads.keys()) visit(file, []);
  return cycles;
}

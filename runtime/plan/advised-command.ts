/** A command for a message to advise. Pasted without its branch, it would run the branch's code on main's tables. */
export function advisedCommand(words: string, branch: string | undefined): string {
  return `medallion ${words}${branch === undefined ? "" : ` --branch ${branch}`}`;
}

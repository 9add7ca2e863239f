import type { ReactNode } from "react";

/** The columns by which a diff matches rows. A diff is costly, so it takes effect on Enter or on leaving it. */
export function KeyField({ value, onChange }: { value: string; onChange: (key: string) => void }): ReactNode {
  return (
    <input
      aria-label="Key"
      defaultValue={value}
      placeholder="Columns that identify a row"
      spellCheck={false}
      onBlur={(event) => onChange(event.target.value.trim())}
      onKeyDown={(event) => event.key === "Enter" && onChange(event.currentTarget.value.trim())}
    />
  );
}

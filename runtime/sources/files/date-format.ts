/** How to read a date that is written in numbers alone. */
export type DateOrder = "dmy" | "mdy" | "ymd" | "excel";

/** The order that a `dateFormat` states. Separators and padding need not match, since they leave no doubt. */
export function orderOf(format: string): DateOrder | undefined {
  if (format === "excel") return format;
  const letters = format.includes("%")
    ? (format.match(/%-?[demBbYy]/g) ?? []).map((part) => part.slice(-1).replace("e", "d").replace(/b/i, "m"))
    : (format.match(/d+|m+|y+/gi) ?? []).map((part) => part[0]);
  const order = letters.slice(0, 3).join("").toLowerCase();
  if (format.includes("%") && (order === "ym" || order === "my")) return "ymd";
  return order === "dmy" || order === "mdy" || order === "ymd" ? order : undefined;
}

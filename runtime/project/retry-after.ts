/** The wait that a reply asks for. A date is read against the server's own clock, since ours may differ. */
export function retryAfter(headers: Headers | undefined): number | undefined {
  const value = headers?.get("retry-after")?.trim() ?? "";
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value) * 1000;
  const until = /^[A-Z][a-z]{2}/.test(value) ? Date.parse(value.endsWith("GMT") ? value : `${value} GMT`) : Number.NaN;
  if (Number.isNaN(until)) return undefined;
  return Math.max(0, until - (Date.parse(headers?.get("date") ?? "") || Date.now()));
}

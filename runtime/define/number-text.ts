const JSON_NUMBER = /^(-?)(0|[1-9]\d*)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;
/** No column holds a number with more digits than this on either side of the point. */
const WIDEST = 400;

/** The number is `0.digits` times ten to the `point`. The digits have no zero at either end. */
function partsOf(text: string): { sign: string; digits: string; point: number } | undefined {
  const [, sign = "", whole, fraction = "", exponent = "0"] = JSON_NUMBER.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const all = whole + fraction;
  const first = all.search(/[1-9]/);
  if (first < 0) return { sign, digits: "", point: 0 };
  let end = all.length;
  while (all[end - 1] === "0") end--;
  return { sign, digits: all.slice(first, end), point: whole.length - first + Number(exponent) };
}

/** Whether it is the text of a JSON number that would lose digits as a JavaScript number. */
export function isLongNumber(text: unknown): text is string {
  const given = typeof text === "string" ? partsOf(text) : undefined;
  if (!given) return false;
  const number = Number(text);
  // Past 2^53 a whole number may print the same and still have another value.
  if (/^-?\d+$/.test(text as string)) return !Number.isSafeInteger(number);
  const held = partsOf(String(number));
  return held?.digits !== given.digits || held.point !== given.point;
}

/** A JSON number with no exponent, and no zeros at the end of its fraction. */
export function plainDigits(text: string): string | undefined {
  const parts = partsOf(text);
  if (!parts || Math.abs(parts.point) > WIDEST) return undefined;
  const { sign, digits, point } = parts;
  if (point >= digits.length) return sign + (digits.padEnd(point, "0") || "0");
  if (point <= 0) return `${sign}0.${"0".repeat(-point)}${digits}`;
  return `${sign}${digits.slice(0, point)}.${digits.slice(point)}`;
}

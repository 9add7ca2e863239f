/** As text, in multiples of `unit`. It is empty if there is no number. */
export function median(numbers: readonly (number | undefined)[], digits: number, unit = 1): string {
  const sorted = numbers.filter((each) => each !== undefined).sort((a, b) => a - b);
  const [low, high] = [sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]];
  return low === undefined || high === undefined ? "" : ((low + high) / 2 / unit).toFixed(digits);
}

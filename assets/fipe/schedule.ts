/** Each tick asks the site for its months, and scrapes the newest. */
export const fipeMonthly = { cron: "0 6 1 * *", timezone: "America/Sao_Paulo", select: "group:fipe" };

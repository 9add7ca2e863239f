/**
 * Each tick asks the site for its months, and scrapes those that the lake lacks. A refresh would also scrape the newest
 * month again, which takes ten hours.
 */
export const fipeMonthly = { cron: "0 6 1 * *", timezone: "America/Sao_Paulo", select: "group:fipe", refresh: false };

import { useState } from "react";

type Theme = "light" | "dark";

const STORED_AS = "medallion-theme";

const systemTheme = (): Theme => (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");

export function applyStoredTheme(): void {
  document.documentElement.dataset.theme = localStorage.getItem(STORED_AS) ?? "";
}

/** The system's theme, until the other one is chosen. */
export function useTheme(): [theme: Theme, toggle: () => void] {
  const [theme, setTheme] = useState(() => (localStorage.getItem(STORED_AS) as Theme | null) ?? systemTheme());
  function toggle(): void {
    const next = theme === "dark" ? "light" : "dark";
    if (next === systemTheme()) localStorage.removeItem(STORED_AS);
    else localStorage.setItem(STORED_AS, next);
    applyStoredTheme();
    setTheme(next);
  }
  return [theme, toggle];
}

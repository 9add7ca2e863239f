// Plain JavaScript with no packages, because set-up asks it too.
import { accessSync, constants, existsSync, readdirSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";

const COMMANDS = ["chromium", "chromium-browser", "google-chrome-stable", "google-chrome", "chrome"];

/** Where a build keeps its program, under Playwright's folder for it. */
const IN_PLAYWRIGHT_BUILD = [
  "chrome",
  "chrome-headless-shell",
  "headless_shell",
  "Chromium.app/Contents/MacOS/Chromium",
  "Google Chrome for Testing.app/Contents/MacOS/Google Chrome for Testing",
];

/** @param {string} path */
function isProgram(path) {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** @param {string} name */
const programName = (name) => (process.platform === "win32" && !name.endsWith(".exe") ? `${name}.exe` : name);

/** @param {string} folder */
function namesIn(folder) {
  return existsSync(folder) && statSync(folder).isDirectory() ? readdirSync(folder) : [];
}

/**
 * @param {string} command
 * @returns {string | undefined}
 */
export function findOnPath(command) {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, programName(command))).find(isProgram);
}

function playwrightCache() {
  const { PLAYWRIGHT_BROWSERS_PATH, LOCALAPPDATA, XDG_CACHE_HOME } = process.env;
  if (PLAYWRIGHT_BROWSERS_PATH) return PLAYWRIGHT_BROWSERS_PATH;
  if (process.platform === "darwin") return join(homedir(), "Library/Caches/ms-playwright");
  return join(
    (process.platform === "win32" ? LOCALAPPDATA : XDG_CACHE_HOME) || join(homedir(), ".cache"),
    "ms-playwright",
  );
}

/** Newest first. */
function playwrightBuilds() {
  const cache = playwrightCache();
  /** @param {string} name */
  const revision = (name) => Number(/^chromium(?:_headless_shell)?-(\d+)$/.exec(name)?.[1]);
  return namesIn(cache)
    .filter(revision)
    .sort((a, b) => revision(b) - revision(a))
    .flatMap((build) => namesIn(join(cache, build)).map((platform) => join(cache, build, platform)))
    .flatMap((folder) => IN_PLAYWRIGHT_BUILD.map((program) => join(folder, programName(program))));
}

/** Where installers put a browser without adding it to PATH. */
function applications() {
  if (process.platform === "darwin") {
    return ["Chromium", "Google Chrome"].map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`);
  }
  return [process.env.PROGRAMFILES, process.env.LOCALAPPDATA].flatMap((folder) =>
    folder ? join(folder, "Google/Chrome/Application/chrome.exe") : [],
  );
}

/**
 * The path of a Chromium or Chrome. A setting that names none gives undefined: another is never taken in its place.
 * @param {string | undefined} [setting] A path, or a command on PATH.
 * @returns {string | undefined}
 */
export function findChromium(setting = process.env.MEDALLION_CHROMIUM) {
  if (setting) return /[\\/]/.test(setting) ? [setting].find(isProgram) : findOnPath(setting);
  return COMMANDS.map(findOnPath).find(Boolean) ?? [...playwrightBuilds(), ...applications()].find(isProgram);
}

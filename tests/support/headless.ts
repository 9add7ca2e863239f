import { type Browser, chromium } from "playwright-core";

/** A Chromium that can find no host but this machine. */
export function launchHeadless(executablePath: string | undefined): Promise<Browser> {
  const args = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND,EXCLUDE 127.0.0.1"];
  return chromium.launch({ executablePath, args });
}

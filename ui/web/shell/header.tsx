import "./print.css";
import { useMutation, useQuery } from "@tanstack/react-query";
import { Eye, Keyboard, LogOut, Moon, Sun } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Link, useLocation } from "wouter";
import type { Session } from "../../api/index.js";
import { VIEWER_NOTE } from "../components/operator-button.js";
import { StateIcon } from "../components/state.js";
import { toastFailure } from "../components/toasts.js";
import { send } from "../data/client.js";
import { ingestionQuery, isGoing, runsQuery } from "../data/queries.js";
import logo from "./logo.svg";
import { SECTIONS } from "./sections.js";
import { ShortcutList, useShortcut } from "./shortcuts.js";
import { changeSession } from "./sign-in.js";
import { useTheme } from "./theme.js";

function Navigation(): ReactNode {
  const [location] = useLocation();
  const here = `/${location.split("/")[1]}`.replace("/assets", "/");
  const running = useQuery(runsQuery(20)).data?.runs.some(isGoing);
  const copiesDatabase = useQuery(ingestionQuery).data?.configured;
  const sections = SECTIONS.filter(({ href }) => href !== "/ingestion" || copiesDatabase);
  return (
    <nav aria-label="Pages">
      {sections.map(({ href, label, icon: Icon, preload }) => (
        <Link key={href} href={href} aria-current={href === here ? "page" : undefined} onPointerEnter={preload}>
          {href === "/runs" && running ? <StateIcon state="running" size={15} /> : <Icon size={15} />}
          {label}
        </Link>
      ))}
    </nav>
  );
}

function Account({ user }: { user: NonNullable<Session["user"]> }): ReactNode {
  const signOut = useMutation({
    mutationFn: () => send<Session>("DELETE", "session"),
    onSuccess: changeSession,
    onError: toastFailure,
  });
  return (
    <>
      {user.role === "viewer" && (
        <span className="badge" data-tone="idle" title={VIEWER_NOTE}>
          <Eye size={13} />
          View only
        </span>
      )}
      <span className="account-name">{user.name}</span>
      <button
        type="button"
        className="button quiet square"
        aria-label="Sign out"
        title="Sign out"
        onClick={() => signOut.mutate()}
      >
        <LogOut size={15} />
      </button>
    </>
  );
}

export function Header({ session }: { session: Session }): ReactNode {
  const [theme, toggleTheme] = useTheme();
  const [showsKeys, setShowsKeys] = useState(false);
  useShortcut("?", () => setShowsKeys(true));
  const themeLabel = theme === "dark" ? "Use the light theme" : "Use the dark theme";
  return (
    <header className="header">
      <button type="button" className="button skip" onClick={() => document.querySelector("main")?.focus()}>
        Skip to the content
      </button>
      <Link href="/" className="brand" title={session.project?.name}>
        <img src={logo} alt="" width={22} height={22} />
        Medallion
      </Link>
      <Navigation />
      <div className="row">
        <a href="docs" className="button quiet">
          API
        </a>
        <button
          type="button"
          className="button quiet square"
          aria-label="Keyboard shortcuts"
          title="Keyboard shortcuts"
          onClick={() => setShowsKeys(true)}
        >
          <Keyboard size={16} />
        </button>
        <button
          type="button"
          className="button quiet square"
          aria-label={themeLabel}
          title={themeLabel}
          onClick={toggleTheme}
        >
          {theme === "dark" ? <Sun size={16} /> : <Moon size={16} />}
        </button>
        {session.signInRequired && session.user && <Account user={session.user} />}
      </div>
      {showsKeys && <ShortcutList onClose={() => setShowsKeys(false)} />}
    </header>
  );
}

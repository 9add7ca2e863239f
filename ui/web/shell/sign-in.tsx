import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Session } from "../../api/index.js";
import { ProblemNote } from "../components/feedback.js";
import { useTitle } from "../components/page.js";
import { cache } from "../data/cache.js";
import { post } from "../data/client.js";
import { sessionQuery } from "../data/queries.js";
import logo from "./logo.svg";

/** Nothing that one user fetched is left for the next. */
export function changeSession(session: Session): void {
  cache.removeQueries({ predicate: ({ queryKey }) => queryKey[0] !== "session" });
  cache.setQueryData(sessionQuery.queryKey, session);
}

export function SignInPage(): ReactNode {
  useTitle("Sign in");
  const [token, setToken] = useState("");
  const signIn = useMutation({
    mutationFn: () => post<Session>("session", { token: token.trim() }),
    onSuccess: changeSession,
  });
  return (
    <main className="sign-in">
      <form
        className="card"
        onSubmit={(event) => {
          event.preventDefault();
          signIn.mutate();
        }}
      >
        <img src={logo} alt="" width={44} height={44} />
        <h1>Sign in to Medallion</h1>
        <label className="field">
          Token
          <input
            type="password"
            autoComplete="current-password"
            required
            // biome-ignore lint/a11y/noAutofocus: the page's only field
            autoFocus
            value={token}
            onChange={({ target }) => setToken(target.value)}
          />
        </label>
        {signIn.error && <ProblemNote problem={{ message: signIn.error.message }} />}
        <button type="submit" className="button primary large" disabled={signIn.isPending}>
          Sign in
        </button>
        <p className="muted">
          Whoever runs this server has the tokens, in <code>MEDALLION_TOKENS</code>.
        </p>
      </form>
    </main>
  );
}

import "./styles/tokens.css";
import "./styles/base.css";
import "./styles/controls.css";
import "./styles/surfaces.css";
import { QueryClientProvider } from "@tanstack/react-query";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { Router } from "wouter";
import { cache } from "./data/cache.js";
import { graphQuery } from "./data/queries.js";
import { BASE_PATH } from "./data/url-state.js";
import { App } from "./shell/app.js";
import { applyStoredTheme } from "./shell/theme.js";

applyStoredTheme();
// Asked for beside the session, not after it.
void cache.prefetchQuery(graphQuery);

createRoot(document.getElementById("root") as HTMLElement).render(
  <StrictMode>
    <QueryClientProvider client={cache}>
      <Router base={BASE_PATH}>
        <App />
      </Router>
    </QueryClientProvider>
  </StrictMode>,
);

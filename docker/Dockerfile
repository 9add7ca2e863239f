# Medallion and Chromium, for a project at /app/project. From the clone's root:
#   docker build --file docker/Dockerfile --tag localhost/medallion .

FROM rust:1.95-slim-bookworm AS rust

FROM node:24-bookworm AS package
COPY --from=rust /usr/local/cargo /usr/local/cargo
COPY --from=rust /usr/local/rustup /usr/local/rustup
ENV CARGO_HOME=/usr/local/cargo RUSTUP_HOME=/usr/local/rustup PATH=/usr/local/cargo/bin:$PATH
WORKDIR /source
COPY . .
# "quick" compiles in a fraction of the time.
ARG MEDALLION_PROFILE=optimized
RUN --mount=type=cache,target=/root/.cache/medallion npm pack

FROM node:24-bookworm-slim AS install
WORKDIR /app
COPY --from=package /source/medallion-*.tgz ./
# The database drivers that the project needs, as in "pg mysql2".
ARG DRIVERS=""
# npm takes the versions that Medallion names as its peers.
# hadolint ignore=DL3016,SC2086
RUN npm install --ignore-scripts ./medallion-*.tgz playwright-core $DRIVERS

FROM node:24-bookworm-slim
# Chromium's headless build, less the GPU drivers and their compiler, which it never loads: 400 MB smaller in all.
# Debian keeps only the newest Chromium, so it cannot be pinned.
# hadolint ignore=DL3008
RUN apt-get update \
  && apt-get install --yes --no-install-recommends ca-certificates chromium-headless-shell tini \
  && rm -rf /var/lib/apt/lists/* /usr/lib/*/dri /usr/lib/*/libLLVM* /usr/lib/*/libz3* \
  && install --directory --owner=node --group=node /lake /app/project
COPY --from=install /app/node_modules /app/node_modules
# Chromium writes under the home folder. So only the lake and /tmp need to be writable.
ENV NODE_ENV=production HOME=/tmp MEDALLION_CHROMIUM=chromium-headless-shell PATH=/app/node_modules/.bin:$PATH
# The user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /app/project
EXPOSE 4747
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
  CMD ["node", "--eval", "fetch('http://127.0.0.1:4747/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
# tini reaps the processes that a crashed browser leaves.
ENTRYPOINT ["tini", "--", "medallion"]
CMD ["serve", "--host", "0.0.0.0", "--port", "4747"]

# The producer, the workers and the board all use this image. See docs/deploying.md.
FROM node:22-slim AS build
WORKDIR /source
COPY . .
RUN npx -y pnpm@10.34.9 install --frozen-lockfile --ignore-scripts
RUN npx -y pnpm@10.34.9 build

FROM node:22-slim AS dependencies
WORKDIR /source
COPY package.json pnpm-lock.yaml pnpm-workspace.yaml ./
RUN npx -y pnpm@10.34.9 install --frozen-lockfile --ignore-scripts --prod

FROM node:22-slim
ENV NODE_ENV=production
ENV PATH=/app/bin:$PATH
WORKDIR /app
COPY --from=dependencies /source/node_modules node_modules
COPY --from=build /source/package.json /source/LICENSE ./
COPY --from=build /source/dist dist
# To run your own jobs, copy them here instead. Any file under /app can import from 'duly'.
COPY --from=build /source/examples/housekeeping/src jobs
RUN mkdir bin && ln -s ../dist/cli.mjs bin/duly && mkdir -m 1777 output
# This is the image's `node` user. Kubernetes needs a numeric id to verify that it is not root.
USER 1000:1000
# Use the exec form, so that the worker receives SIGTERM and can finish its runs before it exits.
CMD ["duly", "worker", "jobs/jobs.ts"]

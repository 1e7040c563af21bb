# One image for the producer, the workers and the board. See docs/deploying.md.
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
# Under /app, `import … from 'duly'` finds the package above. Put your own jobs here.
COPY --from=build /source/examples/housekeeping/src jobs
RUN mkdir bin && ln -s ../dist/cli.mjs bin/duly && mkdir -m 1777 output
# The image's user `node`, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
# The exec form, so that SIGTERM reaches the worker and it drains.
CMD ["duly", "worker", "jobs/jobs.ts"]

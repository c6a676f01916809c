# Untested: this image has never been built.
# From the repository's root: docker build -f examples/deployment/Dockerfile -t sekisho .
FROM node:20-bookworm AS build
WORKDIR /src
COPY . .
RUN npm ci --include=dev && npm prune --omit=dev --ignore-scripts

FROM node:20-bookworm-slim
WORKDIR /app
COPY --from=build /src/package.json ./
COPY --from=build /src/node_modules node_modules
COPY --from=build /src/dist dist
# Mount the party's home at /party, owned by user 1000.
USER node
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
CMD ["serve", "--home", "/party"]

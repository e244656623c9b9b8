# From the root of the repository: docker build -f deploy/Dockerfile -t headgate .
FROM node:22-slim AS build
WORKDIR /source
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm pack --pack-destination /tmp

FROM node:22-slim
# The drivers for the stores that your policy names, such as "ioredis pg".
ARG DRIVERS=ioredis
WORKDIR /opt/headgate
COPY --from=build /tmp/headgate-*.tgz /tmp/
RUN npm install --omit=dev --no-audit --no-fund /tmp/headgate-*.tgz $DRIVERS && npm cache clean --force
ENV NODE_ENV=production PATH=/opt/headgate/node_modules/.bin:$PATH
USER node
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:8080/.headgate/health').then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["headgate", "serve", "--listen", "0.0.0.0:8080"]
CMD ["--policy", "/etc/headgate/headgate.yaml"]

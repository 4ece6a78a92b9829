FROM node:22-slim AS build
WORKDIR /src
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
# Packing builds, and gives the image the same files as the package.
RUN npm pack --silent \
  && tar -xzf tollgate-pdp-*.tgz \
  && ln -s tollgate.js package/bin/tollgate \
  && mkdir data

FROM node:22-slim AS dependencies
WORKDIR /src
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:22-slim
COPY --from=dependencies /src/node_modules /opt/tollgate/node_modules
COPY --from=build /src/package /opt/tollgate
COPY --from=build /src/scripts/healthcheck.js /opt/tollgate/scripts/
# Only the embedded store writes here. A new volume takes over the folder's owner.
COPY --from=build --chown=1000:1000 /src/data /data

# gRPC and HTTP keep their loopback defaults, which suit a sidecar.
ENV PATH=/opt/tollgate/bin:$PATH \
  NODE_ENV=production \
  TOLLGATE_POLICIES=/policies \
  TOLLGATE_DATA_DIR=/data \
  TOLLGATE_PROBES=0.0.0.0:7412
EXPOSE 7410 7411 7412

# By number, so that Kubernetes can verify runAsNonRoot.
USER 1000:1000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["node", "/opt/tollgate/scripts/healthcheck.js"]
ENTRYPOINT ["tollgate"]
CMD ["serve"]

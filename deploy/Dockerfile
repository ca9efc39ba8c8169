# Build from the top of the repository: docker build -f deploy/Dockerfile -t lanebook:1.1.0 .

FROM python:3.11-slim AS base
# Code is compiled for this CPU and not for the builder's, so that the cache serves on any machine.
ARG CPU=generic
ENV NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    PATH=/opt/lanebook/bin:$PATH

FROM base AS build
WORKDIR /src/lanebook
COPY . .
RUN python -m venv /opt/lanebook \
    && pip install --no-cache-dir --constraint constraints.txt . \
    && install -m 755 deploy/entrypoint.sh /opt/lanebook/bin/entrypoint
ENV NUMBA_CACHE_DIR=/opt/lanebook/compiled
RUN python -P -c "from lanebook_server import booking; booking.warm_up()" \
    && python -P -c "from lanebook_server import blocks; blocks.warm_up()" \
    && python -P -c "from lanebook_workers import solvers; solvers.warm_up()" \
    && chmod -R a+rX /opt/lanebook \
    && mkdir -p /empty/lanebook

FROM base
COPY --from=build /opt/lanebook /opt/lanebook
# A new volume takes its owner from the folder that it covers.
COPY --from=build --chown=10001:10001 /empty/lanebook /etc/lanebook
COPY --from=build --chown=10001:10001 /empty/lanebook /var/lib/lanebook
# hadolint ignore=DL3064 # The name of the token file is no secret.
ENV LANEBOOK_DATA_DIR=/var/lib/lanebook \
    LANEBOOK_LISTEN=0.0.0.0:50051 \
    LANEBOOK_HTTP_LISTEN=0.0.0.0:8080 \
    LANEBOOK_METRICS_LISTEN=0.0.0.0:9464 \
    LANEBOOK_PROBE_LISTEN=0.0.0.0:9464 \
    LANEBOOK_TOKEN_FILE=/etc/lanebook/tokens \
    NUMBA_CACHE_DIR=/tmp/numba
USER 10001:10001
WORKDIR /var/lib/lanebook
EXPOSE 50051 8080 9464
ENTRYPOINT ["entrypoint"]
CMD ["lanebook-server"]

# Build from the project's root: docker build -f deploy/Dockerfile -t sabi .
FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY engine engine
COPY bot bot
RUN python -m venv /opt/sabi \
 && /opt/sabi/bin/pip install --no-cache-dir --constraint constraints.txt '.[voice,lyrics,links,cluster]'

FROM python:3.13-slim
# For Japanese labels in the pictures.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends fonts-ipaexfont-gothic \
 && rm -rf /var/lib/apt/lists/*
RUN useradd --uid 10001 --home-dir /data --create-home --skel /dev/null --shell /usr/sbin/nologin sabi
COPY --from=build /opt/sabi /opt/sabi
COPY deploy/run-or-wait.sh deploy/healthcheck.py /opt/sabi/
# Compiled kernels and the lyrics model go in the volume, so that only the first start makes them.
ENV PATH=/opt/sabi/bin:$PATH \
    SABI_LIBRARY=/data/library \
    XDG_CACHE_HOME=/data/cache \
    NUMBA_CACHE_DIR=/data/cache/numba \
    SABI_METRICS_PORT=9464 \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
VOLUME /data
HEALTHCHECK --interval=30s --timeout=10s --start-period=5m CMD ["python", "/opt/sabi/healthcheck.py"]
CMD ["sabi", "run"]

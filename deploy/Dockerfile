# From the project's root: docker build -f deploy/Dockerfile -t dctop .
FROM python:3.12-slim

# KubeRay probes a node with wget, and submits jobs to the server that ray[default] adds.
RUN apt-get update \
    && apt-get install -y --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*
ARG RAY=2.61.0
COPY . /src
RUN pip install --no-cache-dir /src "ray[default]==$RAY" && rm -rf /src

RUN useradd --create-home --uid 1000 dctop && install -d -o dctop /runs
USER 1000
WORKDIR /runs

# With this file in HOME and these settings, Ray asks no cloud metadata address and reports
# to nobody.
RUN echo '{}' > /home/dctop/ray_bootstrap_config.yaml
ENV HOME=/home/dctop \
    RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9 \
    RAY_ENABLE_UV_RUN_RUNTIME_ENV=0

# Compile the kernels once, rather than in every container.
RUN dctop run --runtime inline

CMD ["dctop", "--help"]

FROM python:3.11.13-slim-bookworm
WORKDIR /opt/odl-green
COPY deploy/install deploy/
RUN deploy/install switches && rm -rf /var/lib/apt/lists/*
COPY . .
RUN PIP_NO_CACHE_DIR=1 scripts/setup
ENTRYPOINT ["deploy/lab"]

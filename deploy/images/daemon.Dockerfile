FROM python:3.11.13-slim-bookworm
WORKDIR /opt/odl-green
COPY . .
RUN PIP_NO_CACHE_DIR=1 scripts/setup \
    && useradd --system odl-green \
    && install -d -o odl-green /var/lib/odl-green
ENV PATH=/opt/odl-green/.venv/bin:$PATH
USER odl-green
ENTRYPOINT ["odl-green"]
CMD ["run", "--config", "/etc/odl-green/config.yaml"]

# The lab in containers: docker compose up --build. See docs/development/lab.md.
name: odl-green

services:
  odl:
    build:
      context: .
      dockerfile: deploy/images/odl.Dockerfile
    init: true
    ports:
      - "127.0.0.1:8181:8181"
    volumes:
      - datastore:/var/lib/opendaylight
    healthcheck:
      test: [CMD, curl, -fsS, -u, "admin:admin", "http://127.0.0.1:8181/rests/yang-library-version"]
      interval: 5s
      timeout: 5s
      start_period: 2m

  mininet:
    build:
      context: .
      dockerfile: deploy/images/mininet.Dockerfile
    # To use a network of your own, mount its file and add its path to this command.
    command:
      - --controller=odl
      - --folder=/run/lab
      - --write-config=/etc/odl-green/config.yaml
      - --state-dir=/var/lib/odl-green
    init: true
    # Mininet makes namespaces, mounts and network devices.
    privileged: true
    tmpfs:
      - /run/lab
    volumes:
      - config:/etc/odl-green
    depends_on:
      odl:
        condition: service_healthy
    healthcheck:
      test: [CMD, sh, /run/lab/enter, ovs-ofctl, -O, OpenFlow13, show, s1]
      interval: 5s
      timeout: 5s
      start_period: 2m

  daemon:
    build:
      context: .
      dockerfile: deploy/images/daemon.Dockerfile
    init: true
    restart: unless-stopped
    # SIGTERM wakes every sleeping link. Do not cut that short.
    stop_grace_period: 2m
    # The map and the metrics, which have no login.
    environment:
      ODL_GREEN_LISTEN: "0.0.0.0:9681"
    ports:
      - "127.0.0.1:9681:9681"
    volumes:
      - config:/etc/odl-green:ro
      - state:/var/lib/odl-green
    depends_on:
      mininet:
        condition: service_healthy
    healthcheck:
      test: [CMD, odl-green, status, --config, /etc/odl-green/config.yaml]
      interval: 30s
      timeout: 20s
      start_period: 1m

volumes:
  config:
  datastore:
  state:

# Both clouds on one host, for docker-compose 1.29 and Compose v2. See docs/deployment.md.

x-image: &image
  image: ${PPKNN_IMAGE:-ppknn}
  # `setup` builds it.
  pull_policy: never

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # A core dump would hold keys.
  ulimits: {core: 0}

x-party: &party
  <<: [*image, *confined]
  depends_on:
    setup: {condition: service_completed_successfully}

x-daemon: &daemon
  <<: *party
  restart: unless-stopped
  # More than the daemons' shutdown_secs.
  stop_grace_period: 30s
  healthcheck:
    test: [CMD, ppknn, health]
    interval: 5s
    timeout: 12s
    start_period: 10s

x-c1: &c1
  <<: *daemon
  volumes: ["c1-credentials:/etc/ppknn:ro", "c1-data:/var/lib/ppknn"]

x-c2: &c2
  <<: *daemon
  command: c2-server --config /etc/ppknn/config.toml
  volumes: ["c2-credentials:/etc/ppknn:ro", "c2-data:/var/lib/ppknn"]

services:
  # Makes the certificates once, and hands each party its own. With arguments, it runs `ppknn`.
  setup:
    image: ${PPKNN_IMAGE:-ppknn}
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args: [RUST_IMAGE, RUNTIME_IMAGE]
    user: "0:0"
    network_mode: none
    entrypoint: [sh, /compose/setup.sh]
    environment:
      C1_PORT: ${PPKNN_C1_PORT:-7101}
      C2_PORT: ${PPKNN_C2_PORT:-7102}
      BALANCED_C1_PORT: ${PPKNN_BALANCED_C1_PORT:-7201}
      BALANCED_C2_PORT: ${PPKNN_BALANCED_C2_PORT:-7202}
    volumes:
      - ./compose:/compose:ro,z
      - ./clients:/clients:z
      - authority:/deployment
      - c1-credentials:/deployment/c1
      - c2-credentials:/deployment/c2
      - alice-credentials:/deployment/alice
      - bob-credentials:/deployment/bob

  c1:
    <<: *c1
    command: c1-server --config /etc/ppknn/config.toml
    ports: ["127.0.0.1:${PPKNN_C1_PORT:-7101}:7101"]

  c2:
    <<: *c2
    ports: ["127.0.0.1:${PPKNN_C2_PORT:-7102}:7102"]

  # The clients, for `docker-compose run`.
  alice:
    <<: *party
    profiles: [clients]
    entrypoint: [alice-cli]
    volumes: ["alice-credentials:/etc/ppknn:ro"]

  bob:
    <<: *party
    profiles: [clients]
    entrypoint: [bob-cli]
    volumes: ["bob-credentials:/etc/ppknn:ro"]

  # Two replicas of each cloud on its storage: docker-compose --profile replicas up balancer
  c1-replica:
    <<: *c1
    profiles: [replicas]
    command: c1-server --config /etc/ppknn/balanced.toml
    deploy: {replicas: 2}

  c2-replica:
    <<: *c2
    profiles: [replicas]
    deploy: {replicas: 2}

  balancer:
    <<: *confined
    image: ${HAPROXY_IMAGE:-haproxy:lts}
    profiles: [replicas]
    restart: unless-stopped
    depends_on:
      c1-replica: {condition: service_healthy}
      c2-replica: {condition: service_healthy}
    command: haproxy -db -f /etc/haproxy.cfg
    volumes: ["./compose/haproxy.cfg:/etc/haproxy.cfg:ro,z"]
    ports:
      - 127.0.0.1:${PPKNN_BALANCED_C1_PORT:-7201}:7101
      - 127.0.0.1:${PPKNN_BALANCED_C2_PORT:-7202}:7102

volumes:
  authority:
  alice-credentials:
  bob-credentials:
  c1-credentials:
  c1-data:
  c2-credentials:
  c2-data:

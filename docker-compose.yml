# Written by `amends compose`. docs/docker.md shows how to use it.

x-amends: &amends
  # Each service builds the same cached layers, so none waits for another's image.
  build:
    context: .
    args:
      BASE_IMAGE: ${AMENDS_BASE_IMAGE:-python:3.12-slim}
  init: true
  cap_drop: [ALL]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "2"}

x-health: &health
  interval: 5s
  timeout: 10s
  retries: 3
  start_period: 60s

x-validator: &validator
  <<: *amends
  healthcheck:
    <<: *health
    test: [CMD, python, -m, devnet.containers.probe, "26600", /health]

services:
  node0:
    <<: *validator
    command: [container, validator, "node0"]
    ports: ["127.0.0.1:26600:26600"]
    volumes: ["node0:/data", "shared:/shared"]

  node1:
    <<: *validator
    command: [container, validator, "node1"]
    ports: ["127.0.0.1:26601:26600"]
    volumes: ["node1:/data", "shared:/shared"]

  node2:
    <<: *validator
    command: [container, validator, "node2"]
    ports: ["127.0.0.1:26602:26600"]
    volumes: ["node2:/data", "shared:/shared"]

  node3:
    <<: *validator
    command: [container, validator, "node3"]
    ports: ["127.0.0.1:26603:26600"]
    volumes: ["node3:/data", "shared:/shared"]

  dashboard:
    <<: *amends
    command: ["container", "dashboard", "--port", "26604", "{\"version\": 2}"]
    ports: ["127.0.0.1:26604:26604"]
    volumes: ["shared:/shared"]
    healthcheck:
      <<: *health
      test: [CMD, python, -m, devnet.containers.probe, "26604", /api/kinds]

volumes:
  shared: {}
  node0: {}
  node1: {}
  node2: {}
  node3: {}

# Adds a Dask cluster that analyses and transcribes for the bot:
#   docker compose build
#   docker compose -f compose.yaml -f compose.cluster.yaml up -d --scale worker=2
#
# THE SCHEDULER'S PORT MUST STAY PRIVATE. Dask runs any code that it is sent and asks for no password, so no port is
# published here. docs/deploy.md says how to add workers on other machines.

x-node: &node
  image: sabi
  pull_policy: never
  healthcheck:
    disable: true
  restart: unless-stopped
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  bot:
    environment:
      SABI_CLUSTER: tcp://scheduler:8786
    depends_on: [scheduler]

  scheduler:
    <<: *node
    command: ["dask", "scheduler", "--port", "8786", "--no-dashboard", "--dashboard-address", "127.0.0.1:8787"]
    tmpfs: ["/tmp:size=16m"]

  worker:
    <<: *node
    mem_limit: ${WORKER_MEMORY:-4g}
    # 1.0 is all of that limit. By default, Dask gives a worker only its threads' share of the cores.
    command: ["dask", "worker", "tcp://scheduler:8786", "--nthreads", "2", "--memory-limit", "1.0", "--no-dashboard"]
    volumes:
      - worker-cache:/data
      # A volume for each worker, so that the files it is sent are on the disk.
      - /tmp
    depends_on: [scheduler]

volumes:
  worker-cache:

# From this folder, with the token in ../.env: docker compose up -d --build
name: sabi

services:
  bot:
    image: sabi
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: ["sh", "/opt/sabi/run-or-wait.sh"]
    env_file: ../.env
    environment:
      # These win over ../.env, which may be written for running outside Docker.
      SABI_LIBRARY: /data/library
      SABI_METRICS_PORT: "9464"
      # To follow a folder of music, uncomment this line and its volume below.
      # SABI_MUSIC: /music
      # Uploads and downloads go to the disk, since /tmp is in memory.
      TMPDIR: /data/tmp
    volumes:
      - data:/data
      # - /path/to/music:/music:ro
    restart: unless-stopped
    stop_grace_period: 35s
    init: true
    read_only: true
    tmpfs: ["/tmp:size=16m"]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local

volumes:
  data:

#!/bin/sh
# Checks the deployment files with their own tools. It starts nothing, and needs no Docker daemon.
set -eu
cd "$(dirname "$0")/.."

compose=$(command -v docker-compose || echo "docker compose")
for tool in "${compose% compose}" systemd-analyze actionlint shellcheck; do
    command -v "$tool" >/dev/null || { echo "$tool is missing. docs/deploy.md says where to get it." >&2; exit 1; }
done

# Copies stand in for what only an installation has: the token's file, and the program in /opt.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp -R deploy "$scratch"
cp .env.example "$scratch/.env"
sed 's|^ExecStart=/opt/sabi/bin/sabi|ExecStart=/bin/true|' deploy/sabi.service >"$scratch/sabi.service"

$compose -f "$scratch/deploy/compose.yaml" config --quiet
$compose -f "$scratch/deploy/compose.yaml" -f "$scratch/deploy/compose.cluster.yaml" config --quiet
# systemd-analyze only warns of a misspelt key or a wrong value, and exits with 0.
if ! complaints=$(systemd-analyze verify "$scratch/sabi.service" 2>&1) || echo "$complaints" | grep -q sabi.service; then
    echo "$complaints" >&2
    exit 1
fi
actionlint .github/workflows/*.yml
shellcheck deploy/*.sh .ci/run
echo "The deployment files are sound."

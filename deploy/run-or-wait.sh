#!/bin/sh
# `sabi run`, for supervisors that restart after any exit, as Docker does. After status 78 (a missing or rejected
# token, or a wrong setting) starting again cannot help, so this waits, unhealthy, until it is stopped. After
# any other failure it pauses, since Docker's own delay starts afresh once a container has run for ten seconds.

stopping=
trap 'stopping=yes; kill -TERM "$child" 2>/dev/null' TERM INT

supervise() {
    "$@" &
    child=$!
    wait "$child"
    status=$?
    # A signal ends `wait` early, while the bot is still answering its last requests.
    while kill -0 "$child" 2>/dev/null; do
        wait "$child"
        status=$?
    done
}

# Compose keeps uploads in the volume. Whatever a killed bot left there goes.
if [ "${TMPDIR:-}" = /data/tmp ]; then
    rm -rf /data/tmp && mkdir -m 700 /data/tmp
fi

supervise sabi run
result=$status
if [ "$result" -eq 78 ] && [ -z "$stopping" ]; then
    echo "Sabi will not start again by itself. Correct the setting, then run: docker compose up -d" >&2
    supervise sleep 2147483647
elif [ "$result" -ne 0 ] && [ -z "$stopping" ]; then
    supervise sleep 30
fi
exit "$result"

#!/usr/bin/env bash
# Starts a Prefect server on this machine, deploys prefect.yaml from the working folder, and runs a worker until stopped.
set -euo pipefail

port=${PORT:-4200}
export PREFECT_HOME=${PREFECT_HOME:-$PWD/.prefect}
export PREFECT_API_URL=http://127.0.0.1:$port/api
export PREFECT_SERVER_ANALYTICS_ENABLED=${PREFECT_SERVER_ANALYTICS_ENABLED:-false} DO_NOT_TRACK=${DO_NOT_TRACK:-1}

answers() { python -c 'import sys, httpx; httpx.get(sys.argv[1] + "/health", trust_env=False).raise_for_status()' "$PREFECT_API_URL" 2>/dev/null; }

if answers; then
  echo "A Prefect server already runs on port $port. Stop it, or choose another: make serve PORT=4300" >&2
  exit 2
fi
mkdir -p inbox "$PREFECT_HOME"
trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT
prefect server start --host 127.0.0.1 --port "$port" >"$PREFECT_HOME/server.log" 2>&1 &
server=$!
until answers; do
  if ! kill -0 "$server" 2>/dev/null || ((SECONDS > 300)); then
    cat "$PREFECT_HOME/server.log" >&2
    exit 1
  fi
  sleep 1
done

prefect work-pool create glare --type process --overwrite >/dev/null
prefect --no-prompt deploy --all
echo "The dashboard is at http://127.0.0.1:$port. Press Ctrl-C to stop."
prefect worker start --pool glare &
wait -n

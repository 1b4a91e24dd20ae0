#!/usr/bin/env bash
# Starts a Prefect server on this machine, deploys prefect.yaml from the working folder, and runs a worker until stopped.
set -euo pipefail

port=${PORT:-4200}
export PREFECT_HOME=${PREFECT_HOME:-$PWD/.prefect}
export PREFECT_API_URL=http://127.0.0.1:$port/api
export PREFECT_SERVER_ANALYTICS_ENABLED=${PREFECT_SERVER_ANALYTICS_ENABLED:-false} DO_NOT_TRACK=${DO_NOT_TRACK:-1}

answers() { python -c 'import sys, httpx; httpx.get(sys.argv[1] + "/health", trust_env=False).raise_for_status()' "$PREFECT_API_URL" 2>/dev/null; }

stop() {
  kill "$1" 2>/dev/null || return 0
  for _ in {1..20}; do
    kill -0 "$1" 2>/dev/null || return 0
    sleep 1
  done
  kill -9 "$1"
}

if answers; then
  echo "A Prefect server already runs on port $port. Stop it, or choose another: make serve PORT=4300" >&2
  exit 2
fi
mkdir -p inbox "$PREFECT_HOME"
trap 'stop "${worker:-}"; stop "${server:-}"' EXIT # in that order: the worker signs off with the server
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
# The worker stops itself with SIGINT, which the shell makes background jobs ignore.
python -c 'import os, signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL); os.execvp(sys.argv[1], sys.argv[1:])' \
  prefect worker start --pool glare &
worker=$!
wait -n

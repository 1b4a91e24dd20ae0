#!/usr/bin/env bash
# `glare serve` in the working folder, on the port that PORT names.
exec python -m glare serve --port "${PORT:-4200}"

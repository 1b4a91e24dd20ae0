"""What the benchmarks share: the example, and a way to time a whole process."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "examples" / "microscope"
MISSION = EXAMPLE / "mission.toml"
SHARED = ROOT.parent / "shared"  # flight data that is not distributed with glare


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gb: float
    output: str


def timed(*arguments: object, allowed: int = 0) -> Cost:
    """Of a new Python process, from its start to its exit. `allowed` is an exit status that is no failure."""
    began = perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, allowed):
        sys.exit(f"{' '.join(command)} failed:\n{output}")
    return Cost(perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, output)


def glare(*arguments: object, allowed: int = 0) -> Cost:
    return timed("-m", "glare", *arguments, allowed=allowed)


def orekit_alone(mission: Path, cache: Path, *flags: str) -> tuple[float, int]:
    """The seconds that `orekit_alone.py` spends propagating, and the windows that it finds."""
    seconds, windows = timed(ROOT / "benchmarks" / "orekit_alone.py", mission, cache, *flags).output.split()[-2:]
    return float(seconds), int(windows)


def judge(label: str, value: float, limit: float, unit: str = "", *, at_least: bool = False) -> bool:
    kept = value >= limit if at_least else value <= limit
    print(
        f"{label}: {value:.3g}{unit} ({'at least' if at_least else 'at most'} "
        f"{limit:g}{unit}){'' if kept else ' MISSED'}"
    )
    return kept

"""Starts a mission folder: from an example, the user's own orbit file or a catalogue number, and with its deployments.

No file of the user's is overwritten.
"""

import json
import os
import re
import shutil
import zlib
from importlib.resources import files
from pathlib import Path
from string import Template

from glare.errors import InputError
from glare.formats.identity import catalogue_number
from glare.mission import load_mission
from glare.mission.feeds import INBOX
from glare.mission.orbit_file import OrbitFile
from glare.operations.inspection import peek_at_orbit

EXAMPLES = ("microscope", "imager", "telescope", "n3ss", "galileo-galilei")
DEPLOYMENTS = "prefect.yaml"

_ROLLING = "rolling_days = 30  # each update predicts this far past its orbit\n"
_SOURCES = """\
[sources]  # for `glare fetch`, which the scheduled runs call first
orbit = "celestrak:{number}"
space_weather = "celestrak"

"""


def write_example(folder: Path, example: str) -> Path:
    """Returns the mission file."""
    if example not in EXAMPLES:
        raise InputError(f"--example {example} is unknown. Choose among {', '.join(EXAMPLES)}.")
    package = Path(str(files("glare")))
    # A wheel holds the examples; a checkout keeps them at its top.
    source = (
        next(root for root in (package, package.parent.parent) if (root / "examples").is_dir()) / "examples" / example
    )
    _check_free(folder, [file.relative_to(source) for file in source.rglob("*") if file.is_file()])
    shutil.copytree(source, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    return folder / "mission.toml"


def write_starter(folder: Path, orbit: Path, cache: Path | None, satellite: str | None, declared: OrbitFile) -> Path:
    """Returns the mission file, which runs as it is and says what to fill in."""
    peek_at_orbit(orbit, satellite, cache, declared=declared)  # refuses a bad one before anything is written
    copy = Path("orbits") / re.sub(r"[^\w.+-]", "_", orbit.name)
    in_place = (folder / copy).resolve() == orbit.resolve()
    _check_free(folder, [Path("mission.toml")] if in_place else [Path("mission.toml"), copy])
    chosen = f"satellite = {json.dumps(satellite, ensure_ascii=False)}\n" if satellite else ""
    for key, value in declared.model_dump(exclude_none=True).items():
        chosen += f"orbit_file.{key} = {json.dumps(value, ensure_ascii=False)}\n"
    (folder / "orbits").mkdir(parents=True, exist_ok=True)
    if not in_place:
        shutil.copyfile(orbit, folder / copy)
    return _write_mission(folder, orbit=copy.as_posix(), satellite=chosen, rolling=f"# {_ROLLING}", sources="")


def write_fetching(folder: Path, satellite: str) -> Path:
    """Returns the mission file of a satellite whose orbits come from CelesTrak. Nothing is fetched yet."""
    if not (number := catalogue_number(satellite.strip())) or not 0 < number < 10**9:
        raise InputError(
            f"--satellite {satellite} is not a catalogue number. Give one, such as 25544, or name an orbit file with "
            "--orbit."
        )
    _check_free(folder, [Path("mission.toml")])
    (folder / INBOX).mkdir(parents=True, exist_ok=True)
    sources = _SOURCES.format(number=number)
    return _write_mission(
        folder, orbit=str(INBOX), satellite=f"satellite = {number}\n", rolling=_ROLLING, sources=sources
    )


def _write_mission(folder: Path, **parts: str) -> Path:
    # After the folder, not the satellite: a second mission of one satellite must not publish over the first.
    name = re.sub(r"\W+", "-", folder.resolve().name).strip("-")[:100] or "mission"
    template = Template((files("glare") / "data" / "starter.toml").read_text(encoding="utf-8"))
    (folder / "mission.toml").write_text(template.substitute(parts, name=name), encoding="utf-8")
    return folder / "mission.toml"


def write_deployments(folder: Path) -> Path | None:
    """Makes a mission folder ready to serve. Returns its `prefect.yaml`, or None if the user already has one."""
    if os.path.lexists(folder / DEPLOYMENTS):
        return None
    mission = load_mission(folder / "mission.toml")
    # A schedule that can only fail would raise a refusal each week.
    can_plan = json.dumps(not mission.missing_for_pauses())
    # Each mission has its own minute, so that a source is not asked by all of them on the hour.
    cron = f"{1 + zlib.crc32(mission.name.encode()) % 59} */6 * * *" if mission.sources else "0 6 * * 1,4"
    template = Template((files("glare") / "data" / DEPLOYMENTS).read_text(encoding="utf-8"))
    (folder / DEPLOYMENTS).write_text(template.substitute(can_plan=can_plan, update_cron=cron), encoding="utf-8")
    if not os.path.lexists(folder / "inbox"):
        (folder / "inbox").mkdir()
    return folder / DEPLOYMENTS


def _check_free(folder: Path, names: list[Path]) -> None:
    if any(place.is_file() for place in (folder, *folder.parents)):
        raise InputError(f"{folder}: a file is in the way. Name a folder.")
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} already exists, and nothing is overwritten. Name a new or empty folder.")

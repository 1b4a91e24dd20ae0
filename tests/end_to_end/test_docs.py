"""The manual against the code."""

import json
import re

import pytest
from builders import ROOT
from pydantic import BaseModel

from glare.guidance import telecommands
from glare.mission import Mission
from glare.mission.loading import _keys
from glare.runs.document import with_tables
from glare.runs.kinds import layouts
from glare.runs.schemas import FORMAT_VERSION

DOCS = ROOT / "docs"
INTERFACE = (DOCS / "interface.md").read_text(encoding="utf-8")


def test_the_documented_tables_are_those_that_the_schemas_give():
    assert with_tables(INTERFACE) == INTERFACE, "Run make docs."
    assert with_tables(INTERFACE.replace("| `entry_utc` |", "| `entry` |")) == INTERFACE


def test_no_other_table_or_version_is_documented():
    assert sorted(re.findall(r"### (\w+)\.parquet", INTERFACE)) == sorted(layouts())
    assert f"The format version is **{FORMAT_VERSION}**" in INTERFACE


def test_every_file_and_key_of_a_run_is_documented(leop, march):
    import pyarrow.parquet as pq

    for run in (leop, march):
        metadata = pq.read_schema(run.folder / f"{run.tables[0]}.parquet").metadata
        files = {re.sub("/.*", "/", name) for name in run.manifest["files"] if not name.endswith(".parquet")}
        names = {*run.manifest, *run.manifest["figures"], *files, *(key.decode() for key in metadata)}
        assert {name for name in names if f"`{name}`" not in INTERFACE} == set()


def test_the_telecommand_format_is_documented():
    models = [each for each in vars(telecommands).values() if isinstance(each, type) and issubclass(each, BaseModel)]
    fields = {name for model in models if model is not BaseModel for name in model.model_fields}
    assert {name for name in fields if f"`{name}`" not in INTERFACE} == set()
    telecommands.AttitudeCommand.model_validate(json.loads(re.search(r"```json\n(.*?)```", INTERFACE, re.DOTALL)[1]))


def test_every_mission_key_is_documented():
    """Each key has a row under the heading of its own table, or is itself a table with a heading."""
    page = (DOCS / "mission-file.md").read_text(encoding="utf-8")
    listed = {}
    for heading, text in re.findall(r"^### ([^\n]*)(.*?)(?=^###? |\Z)", page, re.DOTALL | re.MULTILINE):
        key_tables = "".join(re.findall(r"^\| Keys? \|.*\n((?:\|.*\n)+)", text, re.MULTILINE))
        first_cells = "".join(re.findall(r"^\|([^|]*)", key_tables, re.MULTILINE))
        listed[heading.strip("`[]")] = set(re.findall(r"`(\w+)`", first_cells))
    listed["sensors"] |= listed["trackers"]  # the page says that a sensor takes every key of a tracker

    def heading_of(table):
        for pattern, heading in (
            (r"", "The top level"),
            (r".*\.(mounting|offset)", "Rotations"),
            (r"sensors\.field", "trackers.field"),
            (r"timeline\.(standby|mission|downloading)", "attitude"),
        ):
            if re.fullmatch(pattern, table):
                return heading
        return table

    missing = {
        ".".join([*table, key]) for *table, key in _keys(Mission) if key not in listed[heading_of(".".join(table))]
    }
    refused = {"trackers.max_outage_s"}  # known to a tracker only so that the error can say where it belongs
    assert missing - set(listed) == refused


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

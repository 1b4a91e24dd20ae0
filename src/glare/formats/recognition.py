"""Which kind of orbit file some bytes are, by their content alone, and the entries that they hold."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from glare.errors import InputError
from glare.files.archives import Member
from glare.files.spreadsheet import rows_under
from glare.files.text import text_of
from glare.formats import (
    bulletin,
    cpf,
    deployment,
    earth_explorer,
    element_records,
    freeflyer,
    meme,
    messages,
    ocm,
    oem,
    omm,
    opm,
    sp3,
    state_table,
    stk,
    tle,
    xml_messages,
)
from glare.formats.candidates import Candidate
from glare.formats.columns import is_state_header
from glare.formats.identity import Labels
from glare.formats.markup import parse_json
from glare.mission import bulletin_in
from glare.mission.orbit_file import OrbitFile

_MESSAGE_READERS: dict[str, Callable[[messages.Message], list[Candidate]]] = {
    "OPM": opm.candidates,
    "OEM": oem.candidates,
    "OMM": omm.candidates,
    "OCM": ocm.candidates,
}
_KINDS = (
    "Give a CCSDS OPM, OEM, OMM or OCM, a TLE, an SP3, a CPF, an Earth Explorer, STK, FreeFlyer or Starlink "
    "ephemeris, a launcher's YAML, a table with columns of time, x, y, z, vx, vy and vz, or a TOML file with an "
    "[orbit] table."
)


class NoOrbit(InputError):
    """A file of another kind, as an archive may hold beside its orbits."""


def entries_of(members: list[Member], declared: OrbitFile) -> tuple[list[Candidate], tuple[str, ...]]:
    """The entries of a file, or of all the orbit files in an archive, and any warning."""
    if len(members) == 1:
        return entries_in(members[0], declared), ()
    found, others = [], []
    for member in members:
        try:
            found.append((member, entries_in(member, declared)))
        except NoOrbit:
            others.append(member.name)
    if not found:
        raise InputError(f"{members[0].source}: neither this nor any other file in the archive is an orbit. {_KINDS}")
    return gathered(found), passed_over(others, "archive")


def gathered(found: list[tuple[Member, list[Candidate]]]) -> list[Candidate]:
    """Files that name no satellite may each be of another, so their entries take the file's name."""
    return [
        entry if entry.labels.parts or len(found) == 1 else replace(entry, labels=Labels(member.name))
        for member, held in found
        for entry in held
    ]


def passed_over(names: list[str], holder: str) -> tuple[str, ...]:
    note = f"{len(names)} file(s) in the {holder} are no orbit, and are passed over: {', '.join(names[:5])}."
    return (note,) if names else ()


def entries_in(member: Member, declared: OrbitFile) -> list[Candidate]:
    source = member.source
    if member.is_workbook:
        if (found := _of_table(member, declared)) is None:
            raise NoOrbit(f"{source}: no sheet of the workbook holds an orbit. {_KINDS}")
        return found
    try:
        text = text_of(member)
    except InputError as error:
        raise NoOrbit(str(error)) from None
    head = text[:100_000].lstrip()
    if head.startswith("<"):
        if re.match(r"<!doctype html|<html", head, re.IGNORECASE):
            raise NoOrbit(
                f"{source}: this is a web page, such as a log-in or an error, not an orbit. Fetch the file again."
            )
        root = xml_messages.tree_of(text, source)
        if earth_explorer.recognises(root):
            return earth_explorer.candidates(root, source, declared)
        return _of_messages(xml_messages.from_xml(root, source, declared), source)
    if re.search(r"^[ \t]*CCSDS_\w+_VERS\s*=", head, re.MULTILINE | re.IGNORECASE):
        return _of_messages(messages.from_kvn(text, source, declared), source)
    if sp3.recognises(head):
        return sp3.candidates(text, source, declared)
    if stk.recognises(head):
        return stk.candidates(text, source, declared)
    if freeflyer.recognises(head):
        return freeflyer.candidates(text, source, declared)
    if cpf.recognises(head):
        return cpf.candidates(text, source)
    if meme.recognises(head):
        return meme.candidates(text, source, member.name)
    if deployment.recognises(head):
        return deployment.candidates(text, source)
    if re.search(r"^[ \t]*(\[\s*orbit\s*\]|orbit\s*(=\s*\{|\.\w+\s*=))", head, re.MULTILINE | re.IGNORECASE):
        return [bulletin.candidate(bulletin_in(text, Path(source)), source)]
    if re.match(r'\{|\[\s*([{"\]]|\[\s*"|$)', head):
        return element_records.json_candidates(parse_json(text, source), source)
    if (found := _of_table(member, declared)) is not None:
        return found
    if found := element_records.bare_table_candidates(text, source):
        return found
    if tle.recognises(head):
        return tle.candidates(text, source)
    start = text.lstrip()[:60].splitlines()[0]
    raise NoOrbit(f"{source}: this is not a known kind of orbit file; it starts with `{start}`. {_KINDS}")


def _of_table(member: Member, declared: OrbitFile) -> list[Candidate] | None:
    if (rows := rows_under(member, _is_omm_header)) is not None:
        return omm.csv_candidates(rows)
    if (rows := rows_under(member, is_state_header, spaced=True)) is not None:
        return state_table.candidates(rows, member.source, declared)
    if (rows := rows_under(member, element_records.is_tle_header)) is not None:
        return element_records.table_candidates(rows)
    return None


def _is_omm_header(names: list[str]) -> bool:
    return {"epoch", "mean_motion"}.issubset(names) and not element_records.is_tle_header(names)


def _of_messages(found: list[messages.Message], source: str) -> list[Candidate]:
    orbits = [message for message in found if message.kind in _MESSAGE_READERS]
    if not orbits:
        kind = f"a CCSDS {found[0].kind}" if found else "XML of an unknown kind"
        raise NoOrbit(
            f"{source}: this is {kind}, not an orbit that glare reads. Give an OPM, an OEM, an OMM or an OCM."
        )
    return [candidate for message in orbits for candidate in _MESSAGE_READERS[message.kind](message)]

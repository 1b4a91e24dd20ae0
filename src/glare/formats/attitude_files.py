"""Reads attitude files of every format, recognised by content. One that is in the cache needs no JVM."""

import hashlib
import re
from dataclasses import replace
from pathlib import Path

from glare.errors import InputError
from glare.files.archives import Member, only_member
from glare.files.dates import DateError, parse_date
from glare.files.text import read_bytes, text_of
from glare.formats.attitude_history import AttitudeHistory
from glare.formats.attitude_samples import FRAME_CHOICES, FileAttitude, is_outer_frame
from glare.formats.conventions import is_some_inertial_frame, time_system
from glare.formats.rotations import euler_axes
from glare.mission.attitude_file import AttitudeFile
from glare.orbit.cache import Cache
from glare.orbit.runtime import orekit, refusing
from glare.sky import Clock

_KINDS = (
    "Give a CCSDS AEM or ACM, an STK attitude file, or a table with a column of times and columns named q0 to q3, "
    "qx, qy, qz and qw, or roll, pitch and yaw. Other names may be given as `columns` under [attitude_file]."
)


def read_attitude_history(path: Path, cache: Cache, declared: AttitudeFile | None = None) -> AttitudeHistory:
    """`declared` is what the user says where the file is silent."""
    said, source = declared or AttitudeFile(), str(path)
    _check_declared(said)
    content = read_bytes(path, "attitude file")

    def parse() -> bytes:
        from glare.formats.attitude_steps import history_of

        with orekit(cache), refusing(source, "Mend the attitude file, or export it again."):
            found = _found_in(only_member(content, source), said)
        if said.interpolation:
            found = replace(found, runs=[replace(run, is_even=True) for run in found.runs])
        return history_of(found, source, Clock.of(cache.sources)).to_bytes()

    recipe = [hashlib.sha256(content).hexdigest(), source, said.model_dump()]  # the warnings name the file
    return AttitudeHistory.from_bytes(cache.fetch("attitudes", recipe, parse))


def _check_declared(declared: AttitudeFile) -> None:
    if declared.frame and (is_some_inertial_frame(declared.frame) or not is_outer_frame(declared.frame)):
        raise InputError(f"attitude_file.frame = {declared.frame} does not name a known frame. Give {FRAME_CHOICES}.")
    if declared.time_system:
        time_system(declared.time_system, "attitude_file.time_system")
    if declared.sequence:
        euler_axes(declared.sequence, "attitude_file.sequence")
    if declared.epoch:
        try:
            parse_date(declared.epoch)
        except DateError as error:
            raise InputError(f"attitude_file.epoch = {declared.epoch} {error}") from None


def _found_in(member: Member, declared: AttitudeFile) -> FileAttitude:
    from glare.formats import acm, aem, attitude_table, messages, stk_attitude, xml_messages

    source = member.source
    text = "" if member.is_workbook else text_of(member)
    head = text[:100_000].lstrip()
    if re.match(r"<!doctype html|<html", head, re.IGNORECASE):
        raise InputError(
            f"{source}: this is a web page, such as a log-in or an error, not an attitude. Fetch it again."
        )
    if head.startswith("<") or re.search(r"^[ \t]*CCSDS_\w+_VERS\s*=", head, re.MULTILINE | re.IGNORECASE):
        if head.startswith("<"):
            found = xml_messages.from_xml(xml_messages.tree_of(text, source), source)
        else:
            found = messages.from_kvn(text, source)
        for kind, read in (("AEM", aem.read), ("ACM", acm.read)):
            if own := [message for message in found if message.kind == kind]:
                return read(own, declared)
        what = f"a CCSDS {found[0].kind}" if found else "XML of an unknown kind"
        raise InputError(f"{source}: this is {what}, not a history of the attitude. {_KINDS}")
    if stk_attitude.recognises(head):
        return stk_attitude.read(text, source, declared)
    if (table := attitude_table.read(member, declared)) is not None:
        return table
    if declared.columns:
        raise InputError(
            f"{source}: no line names the columns {', '.join(declared.columns)}. Correct attitude_file.columns."
        )
    start = f"it starts with `{head[:60].splitlines()[0]}`" if head else "no sheet holds an attitude"
    raise InputError(f"{source}: this is not a known kind of attitude file; {start}. {_KINDS}")

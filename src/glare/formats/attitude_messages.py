"""What the two CCSDS attitude messages share: a pair of frames, of which one is the body, and the satellite's name."""

import re
from dataclasses import dataclass, replace
from typing import Self

from scipy.spatial.transform import Rotation

from glare.errors import InputError
from glare.formats import rotations
from glare.formats.attitude_samples import (
    FRAME_CHOICES,
    Samples,
    is_outer_frame,
    outer_frame,
    samples_in,
    time_system_given,
)
from glare.formats.conventions import is_earth_fixed, known_frame
from glare.formats.identity import Labels, as_words
from glare.formats.messages import Field, Message
from glare.formats.rotations import Motion, RateReading
from glare.geometry.vectors import Vectors
from glare.mission.attitude_file import AttitudeFile

_FRAME_KEYS = ("REF_FRAME_A", "REF_FRAME_B", "EULER_ROT_SEQ", "ANGVEL_FRAME", "RATE_FRAME")
_MAIN_BODY = re.compile(r"(SC_?)?BODY(_[1A])?")
_EQUIPMENT = re.compile(r"(ACC|ACTUATOR|AST|CSS|DSS|ESA|GYRO|IMU|INSTRUMENT|MTA|RW|SA|SENSOR|STARTRACKER|TAM)(_\w+)?")
# Frames of the standard's registry that glare does not compute. Beside one of them, the other frame is the body.
_OTHER_FRAMES = re.compile(r"(EQW|NSW|PQW|SEZ|NED|ENU)(_\w+)?|B1950|FK[45]|ECLIP\w*|(MOON|MARS|SUN)\w*|MCI")


@dataclass(frozen=True)
class FramePair:
    """The file's rotation takes the first frame onto the second."""

    first: Field
    second: Field
    body: Field
    outer: str

    def swapped(self) -> Self:
        return replace(self, first=self.second, second=self.first)

    def samples(self, motion: Motion, source: str) -> Samples:
        return samples_in(self.outer, motion if self.body is self.second else motion.inverse(), source)

    def velocity_readings(self, block: Message, attitudes: Rotation, degrees_a_second: Vectors) -> list[RateReading]:
        """Along the axes that the block names, or else along the body's."""
        named = (block.get("ANGVEL_FRAME") or block.get("RATE_FRAME") or self.body.value).upper()
        along = next((end for end in (self.first, self.second) if named in (end.key, end.value.upper())), self.body)
        return rotations.velocity_readings(attitudes, degrees_a_second, along is self.second)


def system_of(metadata: Message, declared: AttitudeFile, warnings: list[str]) -> str:
    stated = metadata.one("TIME_SYSTEM") if metadata.get("TIME_SYSTEM") else None
    place = stated.where if stated else f"{metadata.source}: TIME_SYSTEM"
    return time_system_given(stated.value if stated else None, declared, place, warnings)


def check_keys(block: Message, own: tuple[str, ...], warnings: list[str]) -> None:
    """Warns of keys that are not the standard's. One that may reverse the attitude is refused."""
    known = {*own, *_FRAME_KEYS}
    for item in block.items:
        if isinstance(item, Field) and item.key not in known and re.search(r"(^|_)DIR", item.key):
            remedy = "Name it ATTITUDE_DIR" if "ATTITUDE_DIR" in known else "Order the two frames instead"
            raise InputError(f"{item.where} is not a key of the {block.kind}, and may reverse the attitude. {remedy}.")
    warnings += replace(block, warnings=[]).all_warnings(known)


def labels_of(blocks: list[Message], source: str) -> Labels:
    found = [
        Labels.of(block.get("OBJECT_NAME"), block.get("OBJECT_ID") or block.get("INTERNATIONAL_DESIGNATOR"))
        for block in blocks
    ]
    names = {as_words(each.name): each.name for each in found if each.name}
    designators = {as_words(each.designator): each.designator for each in found if each.designator}
    if several := next((each for each in (names, designators) if len(each) > 1), None):
        raise InputError(
            f"{source}: the file holds several satellites ({', '.join(sorted(several.values()))}). Keep one."
        )
    return Labels(next(iter(names.values()), None), next(iter(designators.values()), None))


def of_the_body(blocks: list[Message], declared: AttitudeFile, warnings: list[str]) -> list[tuple[Message, FramePair]]:
    """The blocks that give the body's attitude. Others may give that of a sensor, or how it is mounted."""
    pairs = [(block, pair) for block in blocks if (pair := _pair(block, declared, warnings))]
    if blocks and not pairs:
        first, second = (blocks[0].one(key) for key in ("REF_FRAME_A", "REF_FRAME_B"))
        raise InputError(
            f"{first.where} = {first.value} and REF_FRAME_B = {second.value}: neither is a known frame. Export the "
            f"body's attitude in {FRAME_CHOICES}."
        )
    bodies = {pair.body.value.upper(): pair.body for _, pair in pairs}
    main = [name for name in bodies if _MAIN_BODY.fullmatch(name)] or list(bodies)
    if len(main) > 1 and not _MAIN_BODY.fullmatch(main[0]):
        raise InputError(
            f"{blocks[0].source}: the file gives the attitudes of {' and '.join(main)}, and does not say which is the "
            "body. Name that one SC_BODY_1, or keep it alone."
        )
    kept = [(block, pair) for block, pair in pairs if pair.body.value.upper() in main]
    if len(kept) < len(blocks):
        warnings.append(
            f"{blocks[0].source}: {len(blocks) - len(kept)} segment(s) give the attitude of another frame than "
            f"{main[0]}, and are passed over."
        )
    if main and _EQUIPMENT.fullmatch(main[0]):
        warnings.append(
            f"{bodies[main[0]].where} = {main[0]} names a piece of equipment. Its axes are taken as the body's, so the "
            "mission file's boresights must be given in them."
        )
    return kept


def _pair(block: Message, declared: AttitudeFile, warnings: list[str]) -> FramePair | None:
    """The body may have any name: it is the one of the two frames that is not known. None if neither is."""
    first, second = (block.one(key) for key in ("REF_FRAME_A", "REF_FRAME_B"))
    outers = [end for end in (first, second) if is_outer_frame(end.value) or _OTHER_FRAMES.fullmatch(end.value.upper())]
    if len(outers) == 2:
        raise InputError(
            f"{second.where} = {second.value} and REF_FRAME_A = {first.value}: neither is the body's frame. Name the "
            "body SC_BODY_1."
        )
    if not outers:
        return None
    outer, centre = (
        outer_frame(outers[0].value, declared, outers[0].where, warnings),
        block.get("CENTER_NAME") or "EARTH",
    )
    if not re.match("EARTH|399$", centre.upper()):
        said = f"{block.one('CENTER_NAME').where} = {centre}"
        if not (name := known_frame(outer)) or is_earth_fixed(name):
            raise InputError(f"{said}, so {outer} is a frame of another body. Give the attitude of an Earth satellite.")
        warnings.append(f"{said}, which is not the Earth. Check that this is the attitude of your satellite.")
    return FramePair(first, second, second if outers[0] is first else first, outer)

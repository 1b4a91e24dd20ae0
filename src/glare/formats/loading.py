"""From a file's bytes to its members, and from one satellite's entries to its states and its track."""

from dataclasses import replace
from typing import Any

from glare.files.archives import MAX_BYTES, Member, members, too_large
from glare.formats.candidates import REMEDY, Candidate, history
from glare.formats.conventions import known_frame, known_time_system
from glare.formats.tracks import joined
from glare.mission.orbit_file import OrbitFile
from glare.orbit.cache import Cache
from glare.orbit.runtime import data_source, orekit, refusing
from glare.orbit.state import OrbitState, Track


def unpacked(content: bytes, source: str, cache: Cache) -> list[Member]:
    return members(_uncompressed(content, source, cache) if content[:2] == b"\x1f\x9d" else content, source)


def states_in(entries: list[Candidate], notes: tuple[str, ...], source: str, cache: Cache) -> list[OrbitState]:
    with orekit(cache):
        return history(entries, notes, source)


def track_in(entries: list[Candidate], source: str, cache: Cache) -> Track | None:
    loaders = [entry.track for entry in entries if entry.track]
    if not loaders:
        return None
    with orekit(cache), refusing(source, REMEDY):
        tracks = [track for load in loaders if (track := load())]
    return joined(tracks) if tracks else None


def with_overruled(state: OrbitState, declared: OrbitFile) -> OrbitState:
    """Warns where the file states another frame or time system than the user declares. The file is followed."""
    overruled = [
        f"The orbit file is in {stated}, which is used. The declared {said} applies only to files that name none."
        for stated, said, known in (
            (state.frame, declared.frame, known_frame),
            (state.time_system, declared.time_system, known_time_system),
        )
        if said and known(said) != stated
    ]
    return replace(state, warnings=(*state.warnings, *overruled))


def _uncompressed(content: bytes, source: str, cache: Cache) -> bytes:
    """A `.Z` file, as the geodetic archives keep SP3s. Python has no reader of those, and Orekit has."""
    with orekit(cache), refusing(source, "Fetch the archive again."):
        from org.orekit.data import UnixCompressFilter

        def opened() -> Any:
            return UnixCompressFilter().filter(data_source("orbit.Z", content)).getOpener().openStreamOnce()

        stream, size = opened(), 0
        while (skipped := stream.skip(1_000_000)) > 0:
            if (size := size + skipped) > MAX_BYTES:
                raise too_large(source)
        return bytes(opened().readAllBytes())

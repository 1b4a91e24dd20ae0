"""Writes the reference data in the formats that Orekit reads."""

import struct
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from jplephem.spk import SPK

from glare.errors import InputError
from glare.orbit.cache import Cache, write_atomically
from glare.orbit.space_weather import MONTHS
from glare.sky import J2000_JD, Clock, open_kernel

GRAVITY_DEGREE = 21  # degree 30 gains nothing on MICROSCOPE, and degree 8 loses 45 minutes
YEARS = range(1970, 2151)  # of the repacked kernel

_RECORD_DAYS = 32
_AU_KM = 149_597_870.7
_GM_SUN, _GM_EARTH_MOON = 2.9591220828411956e-4, 8.9970113929473466e-10  # DE440, in au³/day²


def orekit_folder(cache: Cache) -> Path:
    """A folder of Orekit data made from the cache's sources. Each file is rewritten unless it is exactly right."""
    sources = cache.sources
    open_kernel(sources).close()  # refuses a file that is no kernel
    folder = cache.subfolder(f"reference/{sources.fingerprint[:32]}")
    contents = {
        "tai-utc.dat": _tai_utc(Clock.of(sources)),
        "finals2000A.all": sources.earth_orientation.read_bytes(),
        "egm96.gfc": sources.gravity.read_bytes(),
        "lnxp1970.421": _jpl_binary(sources.kernel),
    }
    for name, content in contents.items():
        if not (folder / name).is_file() or (folder / name).read_bytes() != content:
            write_atomically(folder / name, content)
    return folder


def _tai_utc(clock: Clock) -> bytes:
    lines = []
    for mjd, offset in zip(clock.leap_mjd, clock.tai_minus_utc_s, strict=True):
        day = date(1858, 11, 17) + timedelta(days=mjd)
        lines.append(
            f" {day.year} {MONTHS[day.month - 1]} {day.day:2} =JD {mjd + 2_400_000.5:.1f}  "
            f"TAI-UTC= {offset:5.1f}       S + (MJD - 41317.) X 0.0      S\n"
        )
    return "".join(lines).encode()


def _jpl_binary(kernel: Path) -> bytes:
    """The kernel's own Chebyshev records for the Sun, the barycentre and the Moon, laid out as a JPL DE file."""
    with SPK.open(str(kernel)) as spk:
        series = [spk[pair].load_array() for pair in ((0, 3), (3, 301), (3, 399), (0, 10))]
        origin, stride, _ = max(series, key=lambda found: (found[1], found[0]))
        first = max(max(start for start, _, _ in series), J2000_JD + (YEARS.start - 2000) * 365.25)
        first = origin + np.ceil((first - origin) / stride) * stride
        last = min(start + step * terms.shape[1] for start, step, terms in series)
        count = int((min(last, J2000_JD + (YEARS.stop - 2000) * 365.25) - first) // _RECORD_DAYS)
        blocks = []
        for start, step, terms in series:
            if _RECORD_DAYS % step or (first - start) % step:
                raise InputError(f"{kernel}: data.kernel is not laid out as a JPL DE kernel. Name one of those.")
            skipped, pieces = int((first - start) / step), int(_RECORD_DAYS / step)
            kept = terms[:3, skipped : skipped + count * pieces].transpose(1, 0, 2)
            blocks.append(np.array(kept).reshape(count, pieces, 3, -1))
    barycentre, moon, earth, sun = blocks
    mass_ratio = float(-moon[0, 0, :, 0] @ earth[0, 0, :, 0] / (earth[0, 0, :, 0] @ earth[0, 0, :, 0]))

    starts = first + _RECORD_DAYS * np.arange(count)[:, None]
    columns, layout = [starts, starts + _RECORD_DAYS], np.zeros((12, 3), dtype="<i4")
    for slot, block in ((2, barycentre), (9, moon - earth), (10, sun)):
        layout[slot] = sum(column.shape[1] for column in columns) + 1, block.shape[3], block.shape[1]
        columns.append(block.reshape(count, -1))
    records = np.hstack(columns).astype("<f8")

    constants = {"AU": _AU_KM, "EMRAT": mass_ratio, "GMS": _GM_SUN, "GMB": _GM_EARTH_MOON}
    header = b" " * 252 + "".join(name.ljust(6) for name in constants).ljust(2400).encode()
    header += struct.pack("<3di2d", first, starts[-1, 0] + _RECORD_DAYS, _RECORD_DAYS, 4, _AU_KM, mass_ratio)
    header += layout.tobytes() + struct.pack("<4i", 421, 0, 0, 0)
    values = struct.pack("<4d", *constants.values())
    return b"".join(part.ljust(records[0].nbytes, b"\0") for part in (header, values)) + records.tobytes()

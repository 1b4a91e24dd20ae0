"""The time and the memory that a large AEM or OEM costs a prediction of one day. Name kinds to run only those."""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measure import Cost, glare, judge
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from glare.geometry.earth import J2, MU_M3_S2, RADIUS_M

KINDS = ("aem-kvn", "aem-xml", "oem-kvn", "oem-xml")
SIZES_MB = (0.3, 10, 100)  # the first gives the cost of a run itself
SPAN_S, EPOCH = 2 * 86_400, np.datetime64("2025-03-10T00:00:00", "ms")
MISSION = """
name = "large"
days = 1
spacecraft = { mass_kg = 300, drag_area_m2 = 2 }
atmosphere = { f107 = 90, ap = 10 }
trackers = [{ name = "STR", boresight = [0, 0, -1], sun_exclusion_deg = 40 }]
"""
LINES = {
    "aem": "orbit = {{ epoch = 2025-03-10T00:00:00, altitude_km = 700, ltdn_h = 10 }}\n"
    'attitude = {{ law = "file", file = "{}" }}',
    "oem": 'orbit = "{}"\nfollow_ephemeris = true\nattitude = {{ law = "nadir" }}',
}
METADATA = {
    "aem": {"REF_FRAME_A": "EME2000", "REF_FRAME_B": "SC_BODY_1", "ATTITUDE_TYPE": "QUATERNION"},
    "oem": {"CENTER_NAME": "EARTH", "REF_FRAME": "EME2000"},
}


def tags(pairs: dict[str, str]) -> str:
    return "".join(f"<{name}>{value}</{name}>" for name, value in pairs.items())


def row_format(message: str, form: str) -> str:
    names = ["Q1", "Q2", "Q3", "QC"] if message == "aem" else ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]
    if form == "kvn":
        return "%s" + " %.9f" * len(names) + "\n"
    numbers = tags(dict.fromkeys(names, "%.9f"))
    if message == "oem":
        return f"<stateVector><EPOCH>%s</EPOCH>{numbers}</stateVector>\n"
    state = f"<quaternionEphemeris><EPOCH>%s</EPOCH><quaternion>{numbers}</quaternion></quaternionEphemeris>"
    return f"<attitudeState>{state}</attitudeState>\n"


def orbit_km(seconds: np.ndarray) -> np.ndarray:
    def rates(_: float, state: np.ndarray) -> np.ndarray:
        radius = np.linalg.norm(position := state[:3])
        flattening = 1.5 * J2 * (RADIUS_M / radius) ** 2 * ([1, 1, 3] - 5 * (position[2] / radius) ** 2)
        return np.r_[state[3:], -MU_M3_S2 / radius**3 * (1 + flattening) * position]

    knots = np.arange(0, seconds[-1] + 10, 5)
    states = solve_ivp(rates, knots[[0, -1]], [7078e3, 0, 0, 0, -1070, 7428], "DOP853", knots, rtol=1e-11).y.T
    spline = CubicHermiteSpline(knots, states[:, :3], states[:, 3:])
    return np.c_[spline(seconds), spline(seconds, 1)] / 1e3


def file_text(kind: str, size_mb: float) -> Iterator[str]:
    """Two days, at the step that gives the size."""
    message, form = kind.split("-")
    row = row_format(message, form)
    typical = [-0.5, 0.5] * 2 if message == "aem" else [-4000, 4000, 4000, -4, 4, -4]
    count = int(size_mb * 1e6 / len(row % (EPOCH, *typical)))
    elapsed_ms = np.linspace(0, 1000 * SPAN_S, count).astype(int)
    seconds = elapsed_ms / 1000
    if message == "aem":
        values = Rotation.from_rotvec(np.outer(seconds, [5e-4, 7e-4, 6e-4])).as_quat()
    else:
        values = orbit_km(seconds)
    keys = METADATA[message] | {"TIME_SYSTEM": "UTC"}
    if form == "kvn":
        yield f"CCSDS_{message.upper()}_VERS = 2.0\nCREATION_DATE = {EPOCH}\nMETA_START\n"
        yield "".join(f"{key} = {value}\n" for key, value in keys.items()) + "META_STOP\n"
        yield "DATA_START\n" * (message == "aem")
    else:
        yield f'<{message} version="2.0"><header><CREATION_DATE>{EPOCH}</CREATION_DATE></header>'
        yield f"<body><segment><metadata>{tags(keys)}</metadata><data>\n"
    yield from (row % (EPOCH + at, *numbers.tolist()) for at, numbers in zip(elapsed_ms, values, strict=True))
    yield f"</data></segment></body></{message}>\n" if form == "xml" else "DATA_STOP\n" * (message == "aem")


def cost(kind: str, size_mb: float) -> tuple[Cost, float]:
    """Of a whole run with an empty cache, and the size of its file in GB."""
    with TemporaryDirectory() as name:
        scratch = Path(name)
        with (scratch / kind).open("w") as file:
            file.writelines(file_text(kind, size_mb))
        (scratch / "mission.toml").write_text(MISSION + LINES[kind[:3]].format(kind))
        spent = glare("leop", scratch / "mission.toml", "--out", scratch / "out", "--cache", scratch / "cache")
        size_gb = (scratch / kind).stat().st_size / 1e9
    print(f"{kind}, {1e3 * size_gb:.1f} MB: {spent.seconds:.1f} s and {1e3 * spent.peak_gb:.0f} MB", flush=True)
    return spent, size_gb


verdicts = []
for kind in sys.argv[1:] or KINDS:
    (least, _), (small, _), (large, size_gb) = (cost(kind, size_mb) for size_mb in SIZES_MB)
    verdicts.append(judge(f"{kind}: extra memory, in file sizes", (large.peak_gb - least.peak_gb) / size_gb, 6))
    verdicts.append(judge(f"{kind}: time of 100 MB over that of 10 MB", large.seconds / small.seconds, 12))
sys.exit(not all(verdicts))

"""Writes a known motion in every format of attitude file. It imports nothing of glare.

A motion is a function from seconds to SciPy rotations of body vectors into a frame. Rates come from differences.
"""

import io
from datetime import datetime, timedelta

import numpy as np
from scipy.spatial.transform import Rotation
from xlsxwriter import Workbook

EPOCH = datetime(2025, 3, 10)
GPS_AHEAD_S = 18
_NUDGE_S = 1e-4


def velocity_deg_s(motion, seconds):
    """Along the axes of the second frame."""
    return (motion(seconds - _NUDGE_S).inv() * motion(seconds + _NUDGE_S)).as_rotvec(degrees=True) / (2 * _NUDGE_S)


def with_derivative(values, seconds, period=None):
    change = values(seconds + _NUDGE_S) - values(seconds - _NUDGE_S)
    change = change if period is None else (change + period / 2) % period - period / 2
    return np.c_[values(seconds), change / (2 * _NUDGE_S)]


def quaternion_rows(motion, seconds, scalar_first=False):
    """With their derivatives."""
    here = motion(seconds).as_quat(scalar_first=scalar_first)

    def near_here(times):
        found = motion(times).as_quat(scalar_first=scalar_first)
        return found * np.sign(np.sum(found * here, axis=1))[:, None]

    return with_derivative(near_here, seconds)


def angle_rows(motion, seconds, axes):
    """With their derivatives. Capitals are moving axes."""
    return with_derivative(lambda times: motion(times).as_euler(axes, degrees=True), seconds, 360)


def stamp(second, ahead_s=0):
    return (EPOCH + timedelta(seconds=float(second) + ahead_s)).isoformat(timespec="milliseconds")


def lines(stamps, rows, mark=" "):
    return "".join(f"{at}{mark}{mark.join(f'{x:.10f}' for x in row)}\n" for at, row in zip(stamps, rows, strict=True))


def kvn(keys):
    return "".join(f"{key} = {value}\n" for key, value in keys.items())


def _sequence(random):
    return str(random.choice(["ZXZ", "ZYX", "XYZ", "YXZ", "XZX"]))


def _digits(axes):
    return axes.translate(str.maketrans("XYZ", "123"))


def _ends(motion, frame, random):
    """The keys of the two frames, in either order, and the motion from the first to the second."""
    body = str(random.choice(["SC_BODY_1", "BCS", "SAT_AXES"]))
    if random.random() < 0.5:
        return {"REF_FRAME_A": frame, "REF_FRAME_B": body}, motion
    return {"REF_FRAME_A": body, "REF_FRAME_B": frame}, lambda times: motion(times).inv()


def aem(kind, motion, seconds, frame, random, as_xml=False):
    keys, motion = _ends(motion, frame, random)
    version, axes, first = "1.0" if kind.endswith("RATE") else "2.0", _sequence(random), False
    if not kind.endswith(("ANGVEL", "RATE")) and random.random() < 0.5:
        version = "1.0"
    if version == "1.0":
        first = bool(random.random() < 0.5)
        keys |= {"ATTITUDE_DIR": "A2B", "QUATERNION_TYPE": "FIRST" if first else "LAST"}
        if random.random() < 0.5:
            keys |= {"ATTITUDE_DIR": "B2A", "REF_FRAME_A": keys["REF_FRAME_B"], "REF_FRAME_B": keys["REF_FRAME_A"]}
    if kind.startswith("EULER"):
        rows, keys["EULER_ROT_SEQ"] = angle_rows(motion, seconds, axes), _digits(axes) if version == "1.0" else axes
        names = ["ANGLE_1", "ANGLE_2", "ANGLE_3"]
    else:
        rows, names = (
            quaternion_rows(motion, seconds, first),
            ["QC", "Q1", "Q2", "Q3"] if first else ["Q1", "Q2", "Q3", "QC"],
        )
    count = len(names)
    if kind.endswith("ANGVEL") or kind == "QUATERNION/RATE":
        rates, along_second = velocity_deg_s(motion, seconds), random.random() < 0.5
        second = "A" if keys.get("ATTITUDE_DIR") == "B2A" else "B"
        end = f"REF_FRAME_{second if along_second else 'AB'.replace(second, '')}"
        keys |= {"ANGVEL_FRAME": keys[end]} if version == "2.0" else {"RATE_FRAME": end}
        rows = np.c_[rows[:, :count], rates if along_second else motion(seconds).apply(rates)]
        names += ["ANGVEL_X", "ANGVEL_Y", "ANGVEL_Z"]
    elif "/" in kind:
        names += [f"{name}_DOT" for name in names]
    system = str(random.choice(["UTC", "GPS"]))
    stamps = [stamp(each, GPS_AHEAD_S * (system == "GPS")) for each in seconds]
    keys |= {"TIME_SYSTEM": system, "START_TIME": stamps[0], "STOP_TIME": stamps[-1], "ATTITUDE_TYPE": kind}
    rows = rows[:, : len(names)]
    if not as_xml:
        head = f"CCSDS_AEM_VERS = {version}\nMETA_START\n{kvn(keys)}META_STOP\n"
        return f"{head}DATA_START\n{lines(stamps, rows)}DATA_STOP\n"

    def tags(pairs):
        return "".join(f"<{name}>{value}</{name}>" for name, value in pairs)

    states = "\n".join(
        f"<attitudeState><state>{tags([('EPOCH', at), *zip(names, row.tolist(), strict=True)])}</state></attitudeState>"
        for at, row in zip(stamps, rows, strict=True)
    )
    segment = f"<segment><metadata>{tags(keys.items())}</metadata><data>{states}</data></segment>"
    return f'<?xml version="1.0"?>\n<aem version="{version}"><body>{segment}</body></aem>\n'


def acm(kind, motion, seconds, frame, random):
    (keys, motion), (attitude, _, rate), axes = _ends(motion, frame, random), kind.partition("/"), _sequence(random)
    quaternions, angles = quaternion_rows(motion, seconds), angle_rows(motion, seconds, axes)
    into_second = motion(seconds).inv().as_matrix()
    by_columns = into_second.transpose(0, 2, 1).reshape(-1, 9)
    rows = {"QUATERNION": quaternions[:, :4], "EULER_ANGLES": angles[:, :3], "DCM": by_columns}[attitude]
    rates = {"ANGVEL": velocity_deg_s(motion, seconds), "Q_DOT": quaternions[:, 4:], "EULER_RATE": angles[:, 3:]}
    rows = np.c_[rows, rates[rate]] if rate else rows
    keys |= {"NUMBER_STATES": rows.shape[1], "ATT_TYPE": attitude, "EULER_ROT_SEQ": axes, "RATE_TYPE": rate or "NONE"}
    stamps = [f"{each + 100:.3f}" for each in seconds] if random.random() < 0.5 else map(stamp, seconds)
    head = f"CCSDS_ACM_VERS = 2.0\nMETA_START\nTIME_SYSTEM = UTC\nEPOCH_TZERO = {stamp(-100)}\nMETA_STOP\n"
    return f"{head}ATT_START\n{kvn(keys)}{lines(stamps, rows)}ATT_STOP\n"


def stk(kind, motion, seconds, frame, random):
    axes, rates = _sequence(random), velocity_deg_s(motion, seconds)
    if kind.startswith("YPR"):
        axes = str(random.choice(["ZYX", "XYZ", "YZX"]))
        order = [axes.index(axis) for axis in "ZYX"]
        rows = angle_rows(motion, seconds, axes.lower())[:, [*order, *np.add(order, 3)]]
    elif kind.startswith("Euler"):
        rows = angle_rows(motion, seconds, axes)
    elif kind.startswith("DCM"):
        rows = motion(seconds).inv().as_matrix().reshape(-1, 9)
    else:
        rows = motion(seconds).as_quat(scalar_first=kind == "QuatScalarFirst")
    rows = np.c_[rows, rates] if kind.endswith("AngVels") else rows[:, :3] if kind.endswith("Angles") else rows
    named = {"GCRF": "ICRF", "EME2000": "J2000", "ITRF": "Fixed", "TOD": "TrueOfDate", "TEME": "TEMEOfDate"}
    named |= {"LVLH": "AWB VVLH Satellite/Kite", "RTN": "AWB LVLH Satellite/Kite"}
    return (
        f"stk.v.12.0\nBEGIN Attitude\nNumberOfAttitudePoints {len(seconds)}\nScenarioEpoch 10 Mar 2025 00:00:00.000\n"
        f"CoordinateAxes {named[frame]}\nSequence {_digits(axes)}\nAttitudeTime{kind}\n"
        f"{lines((f'{each:.3f}' for each in seconds), rows)}END Attitude\n"
    )


def table(kind, motion, seconds, frame, random):
    """The file, and what must be declared of it."""
    declared, in_radians = {"frame": frame}, random.random() < 0.5
    if kind.startswith("angles"):
        axes = declared["sequence"] = str(random.choice(["ZYX", "XYZ", "YXZ"]))
        rows, unit = angle_rows(motion, seconds, axes)[:, :3], "rad" if in_radians else "deg"
        names = [f"{('Roll', 'Pitch', 'Yaw')['XYZ'.index(axis)]} ({unit})" for axis in axes]
        rows = np.radians(rows) if in_radians else rows
    else:
        declared["turns"] = str(random.choice(["body-to-frame", "frame-to-body"]))
        written = motion(seconds).inv() if declared["turns"] == "frame-to-body" else motion(seconds)
        names = [["qx", "qy", "qz", "qw"], ["q0", "q1", "q2", "q3"], ["q1", "q2", "q3", "q4"]][random.integers(3)]
        if names[0] == "q1":
            declared["scalar"] = str(random.choice(["first", "last"]))
        rows = written.as_quat(scalar_first=names[0] == "q0" or declared.get("scalar") == "first")
    if "rates" in kind:
        rates = velocity_deg_s(motion, seconds)
        rows, names = np.c_[rows, np.radians(rates) if in_radians else rates], [*names, "rate_x", "rate_y", "rate_z"]
    ahead_s = int(random.choice([0, GPS_AHEAD_S]))
    names = ["time" if ahead_s else "UTC", *names]
    declared |= {"time_system": "GPS"} if ahead_s else {}
    stamps = [stamp(each, ahead_s) for each in seconds]
    if "workbook" not in kind:
        return ",".join(names) + "\n" + lines(stamps, rows, ","), declared
    with Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for rank, row in enumerate((names, *([at, *row] for at, row in zip(stamps, rows.tolist(), strict=True)))):
            sheet.write_row(rank, 0, row)
    return content.getvalue(), declared


_AEM_KINDS = [
    *(f"QUATERNION{rates}" for rates in ("", "/DERIVATIVE", "/RATE", "/ANGVEL")),
    *(f"EULER_ANGLE{rates}" for rates in ("", "/DERIVATIVE", "/RATE", "/ANGVEL")),
]
KINDS = [
    *(("aem", kind) for kind in _AEM_KINDS),
    *(("xml", kind) for kind in _AEM_KINDS[:2] + _AEM_KINDS[-1:]),
    *(("acm", kind) for kind in ("QUATERNION", "QUATERNION/Q_DOT", "DCM/ANGVEL", "EULER_ANGLES/EULER_RATE")),
    *(("stk", kind) for kind in ("Quaternions", "QuatScalarFirst", "QuatAngVels", "DCM", "DCMAngVels")),
    *(("stk", f"{kind}Angles{rates}") for kind in ("Euler", "YPR") for rates in ("", "AndRates")),
    *(("table", kind) for kind in ("quaternions", "quaternions, rates", "angles", "angles, rates, workbook")),
]


def written(form, kind, motion, seconds, frame, random):
    """The content of a file, and what its mission file must declare."""
    if form == "table":
        return table(kind, motion, seconds, frame, random)
    if form == "xml":
        return aem(kind, motion, seconds, frame, random, as_xml=True), {}
    return {"aem": aem, "acm": acm, "stk": stk}[form](kind, motion, seconds, frame, random), {}


def gives_rates(kind):
    return any(word in kind for word in ("/", "Vels", "Rates", "rates"))


def steady(rate_deg_s):
    """A spin about a skew axis."""
    start, axis = Rotation.from_euler("ZYX", [20, 30, 40], degrees=True), np.array([2, 6, 9]) / 11
    return lambda seconds: start * Rotation.from_rotvec(np.outer(seconds, rate_deg_s * axis), degrees=True)


def random_motion(random, fastest_deg_s):
    """A spin, a spin whose axis precesses, a sway, or holds joined by bang-bang slews."""
    start, shape = Rotation.random(rng=random), random.choice(["spin", "precession", "sway", "slews"])
    axis, other = Rotation.random(2, rng=random).apply([0, 0, 1])
    rate = np.radians(random.uniform(0.1, fastest_deg_s))
    phases, periods_s = random.uniform(0, 6, 3), random.uniform(300, 2000, 3)
    slews = [(random.uniform(0, 200) + at, random.uniform(40, 200), random.normal(size=3)) for at in (50, 450, 850)]

    def motion(seconds):
        if shape == "sway":
            return start * Rotation.from_rotvec(np.sin(2 * np.pi * seconds[:, None] / periods_s + phases))
        if shape == "slews":
            reached = start
            for began, length_s, turn in slews:
                done = np.clip((seconds - began) / length_s, 0, 1)
                reached = reached * Rotation.from_rotvec(
                    np.outer(np.where(done < 0.5, 2 * done**2, 1 - 2 * (1 - done) ** 2), turn)
                )
            return reached
        around = Rotation.from_rotvec(np.outer(seconds, other * rate / 10 * (shape == "precession")))
        return around * start * Rotation.from_rotvec(np.outer(seconds, axis * rate))

    return motion

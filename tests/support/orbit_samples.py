"""One made-up orbit, written in each format."""

import json
import re

import numpy as np
from builders import opm
from scipy.integrate import solve_ivp

EPOCH = "2021-03-04T05:06:00"
STATE = np.array([-724_523.997, 2_695_243.603, 6_510_306.924, 4323.119123, -5481.071891, 2743.698973])
KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
NAMES = {
    "OBJECT_NAME": "TESTSAT",
    "OBJECT_ID": "2020-999A",
    "CENTER_NAME": "EARTH",
    "REF_FRAME": "GCRF",
    "TIME_SYSTEM": "UTC",
}
OPM = opm(EPOCH, STATE, name="TESTSAT", designator="2020-999A")
ELEMENTS = {
    "EPOCH": "2021-03-04T06:00:00.000000",
    "MEAN_MOTION": 15.1,
    "ECCENTRICITY": 0.0012345,
    "INCLINATION": 97.5,
    "RA_OF_ASC_NODE": 45.25,
    "ARG_OF_PERICENTER": 80.125,
    "MEAN_ANOMALY": 280.5,
    "EPHEMERIS_TYPE": 0,
    "CLASSIFICATION_TYPE": "U",
    "NORAD_CAT_ID": 99001,
    "ELEMENT_SET_NO": 999,
    "REV_AT_EPOCH": 1234,
    "BSTAR": 0.00012345,
    "MEAN_MOTION_DOT": 0.00001,
    "MEAN_MOTION_DDOT": 0,
}


def tags(fields):
    return "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())


def kvn(fields):
    return "".join(f"{key} = {value}\n" for key, value in fields.items())


def xml(kind, metadata, data):
    header = tags({"CREATION_DATE": "2022-01-01T00:00:00", "ORIGINATOR": "TEST"})
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{kind} id="CCSDS_{kind.upper()}_VERS" version="2.0">'
        f"<header>{header}</header>\n"
        f"<body><segment><metadata>{tags(metadata)}</metadata><data>{data}</data></segment></body></{kind}>\n"
    )


def vector_tags(epoch, state):
    return f"<stateVector>{tags({'EPOCH': epoch} | dict(zip(KEYS, state / 1e3, strict=True)))}</stateVector>"


def circle(minutes):
    """Rows of minute and state on a circle, which ends at the sample state's position at minute 0."""
    rate = np.linalg.norm(STATE[3:]) / np.linalg.norm(STATE[:3])
    for minute in minutes:
        cosine, sine = np.cos(rate * 60 * minute), np.sin(rate * 60 * minute)
        yield minute, np.r_[cosine * STATE[:3] + sine * STATE[3:] / rate, cosine * STATE[3:] - sine * rate * STATE[:3]]


def flown(minutes, kick=None):
    """Rows of minute and state, from the sample state at minute 0 and under J2. `kick` is a minute and m/s."""

    def rates(_, state):
        radius = np.linalg.norm(state[:3])
        oblate = 1.5 * 1.08262668e-3 * (6_378_137 / radius) ** 2 * (np.array([1, 1, 3]) - 5 * (state[2] / radius) ** 2)
        return 60 * np.r_[state[3:], -3.986004415e14 / radius**3 * (1 + oblate) * state[:3]]

    def arc(state, start, stop):
        return solve_ivp(rates, (start, stop), state, "DOP853", dense_output=True, rtol=1e-12).sol

    when, size = kick or (max(minutes) + 1, 0)
    before = arc(arc(STATE, 0, min(minutes) - 1)(min(minutes) - 1), min(minutes) - 1, when)
    kicked = before(when) * np.repeat([1, 1 + size / np.linalg.norm(before(when)[3:])], 3)
    after = arc(kicked, when, max(minutes) + 2)
    return [(minute, (before if minute < when else after)(minute)) for minute in minutes]


def date(minute):
    return str(np.datetime64(EPOCH) + np.timedelta64(minute, "m"))


def oem(created="2022-01-01T00:00:00", minutes=range(-4, 1), rows=None, **names):
    states = rows or flown(minutes)
    span = {"START_TIME": date(states[0][0]), "STOP_TIME": date(states[-1][0])}
    rows = "".join(date(minute) + "".join(f" {value / 1e3:.9f}" for value in state) + "\n" for minute, state in states)
    head = kvn({"CCSDS_OEM_VERS": "2.0", "CREATION_DATE": created, "ORIGINATOR": "TEST"})
    return f"{head}META_START\n{kvn(NAMES | names | span)}META_STOP\n{rows}"


def sp3(satellites=("L99",), velocities=True, minutes=range(-5, 1)):
    def stamp(minute):
        moment = np.datetime64(date(minute)).item()
        return f"{moment.year} {moment.month:2} {moment.day:2} {moment.hour:2} {moment.minute:2}  0.00000000"

    lines = [f"#c{'V' if velocities else 'P'}{stamp(minutes[0])} {len(minutes):7} ORBIT ITRF  FIT TEST"]
    lines += ["## 2147 363660.00000000    60.00000000 59277 0.2090277777778"]
    lines += [f"+   {len(satellites):2}   " + "".join(satellites) + "  0" * (17 - len(satellites))]
    lines += ["+        " + "  0" * 17] * 4 + ["++       " + "  0" * 17] * 5
    lines += [
        f"%c {kind} cc {scale} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc"
        for kind, scale in (("L ", "UTC"), ("cc", "ccc"))
    ]
    lines += ["%f  1.2500000  1.025000000  0.00000000000  0.000000000000000"] * 2
    lines += ["%i    0    0    0    0      0      0      0      0         0"] * 2 + ["/* A made-up orbit"] * 4
    for minute, state in circle(minutes):
        lines.append(f"*  {stamp(minute)}")
        for number, satellite in enumerate(satellites):
            records = [("P", state[:3] / 1e3 + number), ("V", state[3:] * 10)][: 1 + velocities]
            lines += [
                f"{kind}{satellite}" + "".join(f"{v:14.6f}" for v in values) + " 999999.999999"
                for kind, values in records
            ]
    return "\n".join([*lines, "EOF", ""])


def earth_explorer():
    def vector(minute, state):
        parts = zip(("X", "Y", "Z", "VX", "VY", "VZ"), ["m"] * 3 + ["m/s"] * 3, state, strict=True)
        values = "".join(f'<{tag} unit="{unit}">{value:+.6f}</{tag}>' for tag, unit, value in parts)
        return f"<OSV><UTC>UTC={date(minute)}.000000</UTC>{values}<Quality>NOMINAL</Quality></OSV>\n"

    header = tags({"Mission": "TESTSAT", "Creation_Date": "UTC=2022-01-01T00:00:00", "Ref_Frame": "EARTH_FIXED"})
    return (
        f'<?xml version="1.0"?>\n<Earth_Explorer_File><Earth_Explorer_Header>{header}</Earth_Explorer_Header>\n'
        f'<Data_Block><List_of_OSVs count="3">{"".join(vector(*row) for row in circle([-2, -1, 0]))}</List_of_OSVs>'
        "</Data_Block></Earth_Explorer_File>\n"
    )


def tle(number="99001", day="063.25000000", padded=False):
    plus, zero = ("+", "0") if padded else (" ", " ")
    lines = (
        f"1 {number}U 20999A   21{day} {plus}.00001000 {plus}00000-0 {plus}12345-3 0  999",
        f"2 {number} {zero}97.5000 {zero}45.2500 0012345 {zero}80.1250 280.5000 15.10000000{zero}1234",
    )
    return summed(*lines)


def summed(*lines):
    return "".join(f"{line}{sum(int(c) if c.isdigit() else c == '-' for c in line) % 10}\n" for line in lines)


def numbers(values, digits=6):
    return " ".join(f"{value:.{digits}f}" for value in values)


def ocm(minutes=range(-4, 1), created="2022-01-01T00:00:00", **keys):
    names = {"OBJECT_NAME": "TESTSAT", "INTERNATIONAL_DESIGNATOR": "2020-999A", "TIME_SYSTEM": "UTC"}
    head = kvn({"CCSDS_OCM_VERS": "3.0", "CREATION_DATE": created, "ORIGINATOR": "TEST"})
    return f"{head}META_START\n{kvn(names | {'EPOCH_TZERO': EPOCH})}META_STOP\n{trajectory(minutes, **keys)}"


def trajectory(minutes, **keys):
    rows = "".join(f"{60.0 * minute} {numbers(state / 1e3, 9)}\n" for minute, state in flown(minutes))
    return f"TRAJ_START\n{kvn({'TRAJ_REF_FRAME': 'GCRF'} | keys)}{rows}TRAJ_STOP\n"


def stk(rows=None, heading="EphemerisTimePosVel", **keys):
    rows = rows or flown(range(-4, 1))
    usual = {
        "NumberOfEphemerisPoints": len(rows),
        "ScenarioEpoch": "4 Mar 2021 05:06:00.000",
        "CoordinateSystem": "ICRF",
    }
    head = "".join(f"{key} {value}\n" for key, value in (usual | keys).items() if value)
    lines = "".join(f"{60.0 * minute} {numbers(state)}\n" for minute, state in rows)
    return f"stk.v.11.0\nBEGIN Ephemeris\n{head}{heading}\n{lines}END Ephemeris\n"


def meme(minutes=range(-4, 1), created="2022-01-01T00:00:00"):
    lower = np.diag([1e-6, 1e-2, 1e-6, 1e-12, 1e-12, 1e-12])[np.tril_indices(6)].reshape(3, 7)
    covariance = "".join(" ".join(f"{term:.10e}" for term in row) + "\n" for row in lower)
    head = f"created:{created} UTC\nephemeris_start:{date(minutes[0])} UTC ephemeris_stop:{date(minutes[-1])} UTC"
    return re.sub(r"(?<=\d)T", " ", f"{head} step_size:60\nephemeris_source:blend\nUVW\n") + "".join(
        f"{np.datetime64(date(minute)).item():%Y%j%H%M%S}.000 {numbers(state / 1e3, 10)}\n{covariance}"
        for minute, state in flown(minutes)
    )


def cpf(rows=None, produced="2022  1  1  0", frame=0):
    rows = rows or list(circle(range(-8, 5)))
    start, stop = (f"{np.datetime64(date(rows[end][0])).item():%Y %m %d %H %M %S}" for end in (0, -1))
    lines = [
        f"H1 CPF  2  TST {produced} 0631 1 testsat",
        f"H2  2099901 9901    45001 {start} {stop} 60 1 1 {frame} 0 0 1",
    ]
    lines += ["H9", *(f"10 0 59277 {18_360 + 60 * minute:.5f} 0 {numbers(state[:3], 3)}" for minute, state in rows)]
    return "\n".join([*lines, "99", ""])


def freeflyer(version=3, frame="ICRF"):
    def dated(minute):
        return f"{np.datetime64(date(minute)).item():%b %d %Y %H:%M:%S}.000"

    def stated(minute):
        return (
            f"{2_529_594_397 + 60 * minute}.0 TAI GSFC MJD ({dated(minute)} UTC)"
            if version == 3
            else f"{dated(minute)} UTC"
        )

    keys = {"Spacecraft": '"TESTSAT"', "StartTime": stated(-4), "StopTime": stated(0), "CentralBody": "Earth"}
    head = "FreeFlyer 7.7 Ephemeris\n" + kvn(keys | {"ReferenceFrame": frame, "PrincipalPlane": "Equatorial"})
    rows = "".join(
        f"{60.0 * (minute + 4) if version == 3 else dated(minute)},{numbers(state / 1e3, 9).replace(' ', ',')}\n"
        for minute, state in flown(range(-4, 1))
    )
    if version == 1:
        return f"{head}Epoch (UTC Calendar) X Y Z VX VY VZ\n{rows.replace(',', '  ')}"
    return (
        f'HEADER_START\n{head}FormatVersion = {version}\nColumnDelimiter = ","\nHEADER_END\nTITLE_START\n'
        f'COLUMN_LABELS = "{"ElapsedTime" if version == 3 else "Epoch"}","X","Y","Z","VX","VY","VZ"\n'
        f'COLUMN_UNIT_LABELS = "s","km","km","km","km/s","km/s","km/s"\nTITLE_END\nDATA_START\n{rows}DATA_END\n'
    )


def deployment(*names):
    entries = (
        f"- name: {name}\n  date: {EPOCH}.000Z\n  r_ecef_m: {(STATE[:3] + order).tolist()}\n"
        f"  v_ecef_m_per_s: {STATE[3:].tolist()}\n  mean_inclination_deg: 98\n"
        for order, name in enumerate(names)
    )
    return f"# A launcher's message\nheader:\n  generation_date: {date(20)}Z\ndeployments:\n{''.join(entries)}"


def table(rows=None, header="utc,x_gcrf_m,y_gcrf_m,z_gcrf_m,vx_gcrf_m_s,vy_gcrf_m_s,vz_gcrf_m_s", stamp=date):
    rows = rows or flown(range(-8, 1))
    return f"{header}\n" + "".join(f"{stamp(minute)},{numbers(state, 9).replace(' ', ',')}\n" for minute, state in rows)


_SGP4 = NAMES | {"REF_FRAME": "TEME", "MEAN_ELEMENT_THEORY": "SGP4"}
RECORD = {"OBJECT_NAME": "TESTSAT", "OBJECT_ID": "2020-999A"} | ELEMENTS
INERTIAL = {
    "opm": OPM,
    "opm xml": xml("opm", NAMES, vector_tags(EPOCH, STATE)),
    "oem": oem(),
    "oem xml": xml(
        "oem",
        NAMES | {"START_TIME": date(-1), "STOP_TIME": EPOCH},
        "".join(vector_tags(date(m), state) for m, state in circle([-1, 0])),
    ),
    "ocm": ocm(),
    "ocm xml": xml(
        "ocm",
        {"OBJECT_NAME": "TESTSAT", "TIME_SYSTEM": "UTC", "EPOCH_TZERO": EPOCH},
        f"<traj>{tags({'TRAJ_REF_FRAME': 'GCRF', 'TRAJ_UNITS': '[m,m,m,m/s,m/s,m/s]'})}"
        f"<trajLine>0 {numbers(STATE)}</trajLine></traj>",
    ),
    "stk": stk(),
    "meme": meme(),
    "freeflyer": freeflyer(),
    "table": table(),
    "bulletin": (
        f'[orbit]\nepoch = {EPOCH}Z\nframe = "GCRF"\nposition_m = {STATE[:3].tolist()}\nvelocity_m_s = '
        f"{STATE[3:].tolist()}\n"
    ),
}
EARTH_FIXED = {"sp3": sp3(), "eof": earth_explorer(), "cpf": cpf(), "yaml": deployment("TESTSAT")}
MEAN = {
    "tle": tle(),
    "tle named": "0 TESTSAT\n" + tle(padded=True),
    "omm": kvn({"CCSDS_OMM_VERS": "2.0", "CREATION_DATE": "", "ORIGINATOR": ""} | _SGP4 | ELEMENTS),
    "omm xml": f"<ndm>{xml('omm', _SGP4, f'<meanElements>{tags(ELEMENTS)}</meanElements>').partition('?>')[2]}</ndm>",
    "tle csv": "name,line1,line2\nTESTSAT,{},{}\n".format(*tle().splitlines()),
    "tle json": json.dumps({"name": "TESTSAT", "tle": tle().splitlines()}, indent=1),
    "omm json": json.dumps([RECORD], indent=1),
    "omm csv": ",".join(RECORD) + "\n" + ",".join(map(str, RECORD.values())) + "\n",
}
ALL = INERTIAL | EARTH_FIXED | MEAN

"""What a run assumed of the satellite, in words: its attitude, and each sensor's role, mounting and limits."""

from dataclasses import dataclass

from glare.mission import Attitude, Mission, Tracker
from glare.mission.shapes import Turn
from glare.runs.manifest import InputFile, Manifest
from glare.runs.wording import body_axis
from glare.sensors.keep_outs import KeepOut
from glare.sensors.model import Sensor
from glare.sensors.policy import sensors_of

_SECONDARIES = {
    "velocity": "the velocity",
    "ground_velocity": "the velocity over the ground",
    "normal": "the orbit normal",
    "sunward_normal": "the orbit normal on the Sun's side",
    "sun": "the Sun",
    "nadir": "the nadir",
    "zenith": "the zenith",
    "north": "the north",
}


@dataclass(frozen=True)
class Configuration:
    settings: list[tuple[str, str]]
    sensors: list[list[str]]
    headers = ("Sensor", "Role", "Mounting", "Sun", "Moon", "Earth's limb", "Delays")


def configuration(manifest: Manifest) -> Configuration:
    mission = manifest.mission.parsed
    described = zip((*mission.trackers, *mission.sensors), sensors_of(mission), strict=True)
    return Configuration([*_attitudes(manifest), *_heads_needed(mission)], [_sensor_row(*each) for each in described])


def _attitudes(manifest: Manifest) -> list[tuple[str, str]]:
    mission = manifest.mission.parsed
    attitude, timeline = mission.attitude, mission.timeline
    if attitude.file:
        declared = mission.attitude_file.model_dump(exclude_none=True)
        read_as = "".join(
            f"; {key} = {', '.join(value) if isinstance(value, tuple) else value}" for key, value in declared.items()
        )
        stored = manifest.attitude or manifest.inputs.get("attitude")
        found = [("Attitude file", _file(str(attitude.file), stored) + read_as + _offset(attitude))]
    else:
        found = [("Attitude law", _law(attitude) + _offset(attitude))]
    if attitude.tasks:
        found.append(("Task list", _file(str(attitude.tasks), manifest.inputs.get("tasks"))))
    if timeline:
        laws = {"standby": timeline.standby, "measurement": timeline.mission, "download": timeline.downloading}
        found += [(f"Timeline: {name}", _law(law) + _offset(law)) for name, law in laws.items()]
    return found


def _file(name: str, stored: InputFile | None) -> str:
    return f"{name} (SHA-256 {stored.sha256[:12]})" if stored else f"{name} (the run kept no hash of it)"


def _law(attitude: Attitude) -> str:
    if attitude.law == "inf":
        return "inf: the inertial science attitude, with body X across the orbit plane"
    target = {
        "nadir": "the geodetic nadir" if attitude.geodetic else "the Earth's centre",
        "sun": "the Sun",
        "station": f"the station {attitude.station}" if attitude.station else "the station",
        "inertial": f"{_numbers(attitude.direction)} in GCRF" if attitude.direction else "the first orbit normal",
    }[attitude.law]
    first, second = (body_axis(axis).replace("Body", "body") for axis in (attitude.axis, attitude.secondary_axis))
    return f"{attitude.law}: {first} points at {target}, and {second} towards {_SECONDARIES[attitude.secondary_target]}"


def _offset(attitude: Attitude) -> str:
    return f"; the body is offset by {_turn(attitude.offset)}" if attitude.offset else ""


def _heads_needed(mission: Mission) -> list[tuple[str, str]]:
    if not mission.trackers:
        return []
    needed, allowed_s = f"{mission.min_trackers} of {len(mission.trackers)}", sensors_of(mission).max_blind_s
    if allowed_s:
        needed += f"; a plan may leave fewer for up to {allowed_s:g} s"
    found = [("Trackers needed", needed)]
    if mission.has_passages and mission.moon:
        dazzle_deg = mission.moon.dazzle_deg
        rule = "every head must be clear, and a hidden or dim body counts"
        if dazzle_deg:
            rule += f"; the Moon's limit is {dazzle_deg:g}°, or a head's own if that is wider"
        found.append(("In a plan of telecommands", rule))
    return found


def _sensor_row(described: Tracker, sensor: Sensor) -> list[str]:
    mounting = f"looks along {body_axis(described.body_boresight, 3).replace('Body', 'body')}"
    if described.mounting:
        mounting += f"; turned by {_turn(described.mounting)}"
    if (field := described.field) and field.half_angles_deg:
        mounting += "; field of ±{:g}° by ±{:g}°".format(*field.half_angles_deg)
    elif field:
        mounting += f"; field of {len(field.corners)} vertices"
    limits = [_limits([each for each in sensor.keep_outs if each.body == body]) for body in ("sun", "moon", "earth")]
    delays = {"reacquires in": sensor.reacquire_s, "may be past a limit for": sensor.max_outage_s}
    said = "; ".join(f"{words} {seconds:g} s" for words, seconds in delays.items() if seconds)
    return [sensor.name, sensor.role, mounting, *limits, said or "none"]


def _limits(keep_outs: list[KeepOut]) -> str:
    """Those of one sensor for one body."""
    said = [_limit(each) for each in keep_outs]
    if any(each.counts_when_hidden and each.body != "earth" for each in keep_outs):
        said.append("even behind the Earth")
    if lit := max((each.least_illumination for each in keep_outs), default=0):
        said.append(f"when {lit:.0%} lit or more")
    return ", ".join(said) or "no limit"


def _limit(keep_out: KeepOut) -> str:
    if keep_out.field:
        return "out of the field"
    if keep_out.keeps_in:
        return f"within {180 - keep_out.angle_deg:g}°"
    angle = f"{keep_out.angle_deg:g}°" + (f" ± {keep_out.sigma_deg:g}°" if keep_out.sigma_deg else "")
    if keep_out.dark_angle_deg is None:
        return f"beyond {angle}"
    return f"beyond {angle} if sunlit and {keep_out.dark_angle_deg:g}° if dark"


def _turn(turn: Turn) -> str:
    if turn.sequence and turn.angles_deg:
        return ", then ".join(
            f"{angle:g}° about {axis}" for axis, angle in zip(turn.sequence, turn.angles_deg, strict=True)
        )
    return "the quaternion " + ", ".join(f"{part} = {getattr(turn, part):g}" for part in "wxyz")


def _numbers(vector: tuple[float, ...]) -> str:
    return f"({', '.join(f'{part:.4f}' for part in vector)})"

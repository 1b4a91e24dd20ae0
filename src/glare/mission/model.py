"""The tables and keys of a mission file."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from glare.mission.advice import Avoidance, Mount
from glare.mission.attitude_file import AttitudeFile
from glare.mission.bulletin import Bulletin, Date
from glare.mission.dynamics import Dynamics
from glare.mission.feeds import Feeds
from glare.mission.fields import Name, NotNegative, Number, Positive, RelativePath, Section, number_as_text
from glare.mission.guidance import Auxiliary, Science, Uplink
from glare.mission.orbit_file import OrbitFile
from glare.mission.pointing import Attitude, Timeline
from glare.mission.sensors import Instrument, Station, Tracker
from glare.mission.shapes import Region

MAX_DAYS = 25 * 365.25

Triple = tuple[Positive, Positive, Positive]
Orbit = Annotated[
    Annotated[RelativePath, Tag("<file>")] | Annotated[Bulletin, Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict | Bulletin) else "<file>"),
]


def folder_name(name: str) -> str:
    """A name, made safe as one part of a path."""
    return re.sub(r'[/\\:*?"<>|]|^\.+', "_", name).encode()[:200].decode(errors="ignore")


class Spacecraft(Section):
    mass_kg: Positive
    drag_area_m2: NotNegative
    drag_coefficient: Positive = 2.2
    inertia_kg_m2: Triple | None = None
    slew_torque_n_m: Triple | None = None
    max_rate_deg_s: Positive | None = None  # against the stars


class Atmosphere(Section):
    f107: Annotated[Number, Field(ge=50, le=400)] = 140  # near the mean of a solar cycle
    ap: Annotated[Number, Field(ge=0, le=400)] = 15


class Data(Section):
    """Reference data that replace those of the installed packages."""

    orekit_data: RelativePath | None = None
    space_weather: RelativePath | None = None
    kernel: RelativePath | None = None


class Moon(Section):
    cone_deg: Annotated[Number, Field(gt=0, lt=90)]
    return_extension_deg: NotNegative | None = None
    dazzle_deg: Positive | None = None

    @model_validator(mode="after")
    def _extended_cone_closes(self) -> Self:
        extended = self.cone_deg + (self.return_extension_deg or 0)
        if extended >= 90:
            raise ValueError(f"has cone_deg + return_extension_deg = {extended:g}. Keep their sum under 90")
        return self


class OrbitKeeping(Section):
    """What manoeuvres hold. A dead band is the most that the held value strays from its mean."""

    altitude: bool = False
    local_time: bool = False  # of the node, and so the inclination too
    altitude_band_m: Positive | None = None
    local_time_band_s: Positive | None = None

    @model_validator(mode="after")
    def _bands_are_of_what_is_kept(self) -> Self:
        for key, band in (("altitude", "altitude_band_m"), ("local_time", "local_time_band_s")):
            if getattr(self, band) and not getattr(self, key):
                raise ValueError(f"has {band}, but does not keep that. Add {key} = true, or remove the band")
        return self


class Restitution(Section):
    fit_days: Annotated[Number, Field(ge=0, le=366)] = 90  # three turns of the Sun, whose activity swings with each
    drift_tolerance_s: Positive = 1800  # a third of an orbit: more may move a slot to another orbit
    drift_tolerance_deg: Positive = 1  # of p-AOL: the size of the parallax that the method already allows for
    max_plane_change_deg: Positive = 3  # less may be a true drift, as on a low orbit, and raises an alert instead
    max_altitude_change_km: Positive = 50  # more than errors of drag explain between two restitutions
    max_along_track_s: Positive = 30  # beyond five sigma: what a collision avoidance does in a week


class Uncertainty(Section):
    drag_sigma: Annotated[Number, Field(ge=0, le=2)] = 0.3  # of the logarithm of the mean drag


class Mission(Section):
    name: Name
    orbit: Orbit
    satellite: Annotated[Name, BeforeValidator(number_as_text)] | None = None
    orbit_file: OrbitFile = OrbitFile()
    start: Date | None = None  # if later than the orbit's epoch
    days: Annotated[Positive, Field(le=MAX_DAYS)]
    rolling_days: Annotated[Positive, Field(le=MAX_DAYS)] | None = None  # how far past its orbit each update predicts
    precise_days: Annotated[Number, Field(ge=0, le=366)] = 21
    firm_sigma_s: Positive = 20
    until_decay: bool = False
    follow_ephemeris: bool = False
    first_orbit_number: Annotated[int, Field(ge=0, le=10**9, strict=True)] = 1
    spacecraft: Spacecraft
    atmosphere: Atmosphere | None = None  # if absent, the activity known at the epoch and its forecast
    data: Data = Data()
    sources: Feeds | None = None
    attitude: Attitude = Attitude()
    attitude_file: AttitudeFile = AttitudeFile()
    trackers: tuple[Tracker, ...] = ()
    sensors: tuple[Instrument, ...] = ()
    min_trackers: Annotated[int, Field(ge=1, strict=True)] = 1
    eclipses_are_downtime: bool | None = None  # by default, for a mission with [science]
    stations: tuple[Station, ...] = ()
    regions: tuple[Region, ...] = ()
    moon: Moon | None = None
    science: Science | None = None
    auxiliary: Auxiliary | None = None
    mount: Mount = Mount()
    avoidance: Avoidance | None = None
    uplink: Uplink = Uplink()
    dynamics: Dynamics | None = None
    timeline: Timeline | None = None
    orbit_keeping: OrbitKeeping = OrbitKeeping()
    restitution: Restitution = Restitution()
    uncertainty: Uncertainty = Uncertainty()

    source: Path = Field(default=Path("mission.toml"), exclude=True)  # set by `load_mission`, not a key
    sha256: str = Field(default="", exclude=True)  # likewise

    @property
    def folder_name(self) -> str:
        return folder_name(self.name)

    @property
    def max_rate_deg_s(self) -> float | None:
        """The body's rate limit, if the mission file gives one."""
        return self.spacecraft.max_rate_deg_s or (self.avoidance.max_rate_deg_s if self.avoidance else None)

    @property
    def has_passages(self) -> bool:
        """Whether it asks for the Moon's passages through the cone about the orbit normal, as MICROSCOPE did."""
        return not self.missing_for_passages()

    def missing_for_passages(self) -> list[str]:
        """The absent keys without which there are no Moon passages."""
        if self.moon is None:
            return ["moon.cone_deg", "moon.return_extension_deg"]
        return ["moon.return_extension_deg"] if self.moon.return_extension_deg is None else []

    def missing_for_pauses(self) -> list[str]:
        """The absent keys without which no slew of a Moon pause can be timed."""
        needed = {
            "spacecraft.inertia_kg_m2": self.spacecraft.inertia_kg_m2,
            "spacecraft.slew_torque_n_m": self.spacecraft.slew_torque_n_m,
            "[science]": self.science,
            "[auxiliary]": self.auxiliary,
        }
        return self.missing_for_passages() + [key for key, value in needed.items() if value is None]

    @model_validator(mode="before")
    @classmethod
    def _standby_follows_a_timeline(cls, table: Any) -> Any:
        """With a timeline and no `[attitude]`, the satellite stays in standby once the timeline has ended."""

        def value(of: Any, key: str) -> Any:
            return (
                next((v for k, v in of.items() if str(k).strip().lower() == key), None)
                if isinstance(of, dict)
                else None
            )

        standby = value(value(table, "timeline"), "standby")
        return table | {"attitude": standby} if standby is not None and value(table, "attitude") is None else table

    @model_validator(mode="after")
    def _names_are_sound(self) -> Self:
        stations = [station.name for station in self.stations]
        if self.min_trackers > max(len(self.trackers), 1):
            raise ValueError(f"has min_trackers = {self.min_trackers} but {len(self.trackers)} trackers. Lower it")
        tables: dict[str, tuple[Any, ...]] = {
            "trackers": self.trackers,
            "trackers or sensors": (*self.trackers, *self.sensors),
        }
        tables |= {"stations": self.stations, "regions": self.regions}
        for table, rows in tables.items():
            names = [each.name for each in rows]
            if twice := [name for name in names if names.count(name) > 1]:
                raise ValueError(f'has two {table} with name = "{twice[0]}". Give each its own name')
        timeline = (self.timeline.standby, self.timeline.mission, self.timeline.downloading) if self.timeline else ()
        for attitude in (self.attitude, *timeline):
            if attitude.law == "station" and not stations:
                raise ValueError('has law = "station" but no station. Add a [[stations]] table')
            if attitude.station is not None and attitude.station not in stations:
                raise ValueError(f'has station = "{attitude.station}", which is unknown. Choose among {stations}')
        if self.attitude.law == "station" and self.attitude.station is None and len(stations) > 1:
            raise ValueError(f"has several stations to track. Set attitude.station to one of {stations}")
        if self.timeline and self.attitude.tasks:
            raise ValueError("has a [timeline], which makes its own tasks, and attitude.tasks. Keep one")
        if self.timeline and not (self.spacecraft.inertia_kg_m2 and self.spacecraft.slew_torque_n_m):
            raise ValueError("has a [timeline], whose slews need limits. Add spacecraft.inertia_kg_m2, slew_torque_n_m")
        return self

"""A run's `manifest.json`, as typed values. It reads the manifests of every release.

A key that an earlier release did not write has a default here, and a key of a later one is ignored.
"""

from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr

from glare.errors import InputError
from glare.files.dates import parse_date
from glare.mission import Mission
from glare.orbit.state import ElementSet, Kind, Manoeuvre, OrbitState, Triple

if TYPE_CHECKING:
    from glare.sky import Clock

Standing: TypeAlias = Literal["live", "replay", "study"]
_Part = TypeVar("_Part")
# Pydantic's own parser refuses a date inside a leap second.
Utc = Annotated[
    datetime, BeforeValidator(lambda date: parse_date(date).as_datetime() if isinstance(date, str) else date)
]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class ListedFile(_Stored):
    sha256: str


class InputFile(_Stored):
    file: str
    sha256: str


class StoredMission(InputFile):
    name: str
    parameters: dict[str, Any]

    @cached_property
    def parsed(self) -> Mission:
        """Keys that were added since the run get their defaults. Paths are as the run was given them."""
        return Mission.model_validate(self.parameters)


class StoredBurn(_Stored):
    utc: Utc
    delta_v_m_s: Triple
    frame: Literal["GCRF", "QSW", "TNW"]


class StoredOrbit(_Stored):
    """An orbit as a manifest, a fit or a Parquet file's metadata describes it."""

    epoch_utc: Utc
    format: Kind
    position_m: Triple
    velocity_m_s: Triple
    file: str = "the interface file"
    sha256: str = ""
    covariance: tuple[tuple[float, ...], ...] | None = None
    manoeuvres: tuple[StoredBurn, ...] = ()
    element_set: ElementSet | None = None
    object_name: str | None = None
    object_id: str | None = None
    file_frame: str = "GCRF"
    file_time_system: str = "UTC"
    state_taken: str = ""

    def state(self, clock: "Clock") -> OrbitState:
        """It has no hash, since the file that it came from may be gone."""
        return OrbitState(
            clock.time_of(self.epoch_utc),
            self.position_m,
            self.velocity_m_s,
            kind=self.format,
            source=self.file,
            covariance=self.covariance,
            manoeuvres=tuple(Manoeuvre(clock.time_of(b.utc), b.delta_v_m_s, b.frame) for b in self.manoeuvres),
            element_set=self.element_set,
        )


class FittedOrbit(StoredOrbit):
    rejected: bool
    mean_altitude_km: float | None
    axis_residual_m: float | None
    inclination_residual_deg: float | None
    node_residual_deg: float | None


class FoundManoeuvre(_Stored):
    after_utc: Utc
    before_utc: Utc
    axis_m: float
    inclination_deg: float


class Fit(_Stored):
    drag_scale: float
    drag_scale_sigma: float
    evidence: str | None
    orbits: tuple[FittedOrbit, ...]
    manoeuvres: tuple[FoundManoeuvre, ...]


class Span(_Stored):
    start_utc: Utc
    end_utc: Utc


class DeclaredState(_Stored):
    law: str
    phase_deg: float


class StoredHandOver(_Stored):
    start_utc: Utc
    horizon_utc: Utc
    from_run: str | None
    declared: DeclaredState | None


class Now(_Stored):
    utc: Utc
    source: str


class RehearsedPlan(_Stored):
    folder: str
    run: str


class StoredCatalogue(InputFile):
    satellites: int


class Manifest(_Stored):
    """`docs/interface.md` says what each key means."""

    format_version: int
    kind: str
    run: str
    created_utc: Utc
    previous: str | None
    files: dict[str, ListedFile]
    figures: dict[str, Any] = Field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()
    now: Now | None = None
    # What a run was made from. A fleet's summary has a catalogue instead of an orbit and a span.
    stored_mission: StoredMission | None = Field(None, alias="mission")
    stored_orbit: StoredOrbit | None = Field(None, alias="orbit")
    stored_span: Span | None = Field(None, alias="span")
    satellite: dict[str, Any] = Field(default_factory=dict)
    first_normal: Triple | None = None
    fit: Fit | None = None
    inputs: dict[str, InputFile] = Field(default_factory=dict)  # each of the user's files, by its role
    refused_orbits: tuple[str, ...] = ()
    interface: InputFile | None = None
    scenario: InputFile | None = None
    target_list: InputFile | None = None
    attitude: InputFile | None = None
    telemetry: InputFile | None = None
    catalogue: StoredCatalogue | None = None
    folders: dict[str, dict[str, Any]] = Field(default_factory=dict)
    plan: RehearsedPlan | None = None
    models: dict[str, str] = Field(default_factory=dict)
    data: dict[str, InputFile] = Field(default_factory=dict)
    libraries: dict[str, str] = Field(default_factory=dict)
    # Of a plan:
    trial: bool = False
    standing: Standing | None = None
    hand_over: StoredHandOver | None = None

    _as_written: dict[str, Any] = PrivateAttr()

    @classmethod
    def of(cls, written: dict[str, Any]) -> "Manifest":
        manifest = cls.model_validate(written)
        manifest._as_written = written
        return manifest

    @property
    def as_written(self) -> dict[str, Any]:
        """The JSON itself, as the API gives it."""
        return self._as_written

    @property
    def mission(self) -> StoredMission:
        return self._required(self.stored_mission, "mission")

    @property
    def orbit(self) -> StoredOrbit:
        return self._required(self.stored_orbit, "orbit")

    @property
    def span(self) -> Span:
        return self._required(self.stored_span, "span")

    @property
    def events_from_utc(self) -> datetime:
        """From when it lists events. An update's span starts with the mission, but its events with its own orbit."""
        start = self.span.start_utc
        return max(start, self.orbit.epoch_utc) if "drift.parquet" in self.files else start

    def _required(self, part: _Part | None, key: str) -> _Part:
        if part is None:
            raise InputError(
                f"The manifest of the {self.kind} run {self.run} has no {key}. Name another run, or, if this one is "
                "damaged, restore it from a copy."
            )
        return part

    if not TYPE_CHECKING:  # users' own flows read a run's manifest as a dictionary; glare's code must not

        def __getitem__(self, key: str) -> Any:
            return self._as_written[key]

        def __contains__(self, key: str) -> bool:
            return key in self._as_written

        def get(self, key: str, default: Any = None) -> Any:
            return self._as_written.get(key, default)

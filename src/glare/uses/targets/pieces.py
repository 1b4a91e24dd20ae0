"""The tables of one piece of a target list. Pieces are independent, so they can be searched on any thread or worker."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa

from glare.attitude.clearance import GUARD_DEG
from glare.attitude.limits import BodyLimits
from glare.attitude.tasking import avoidance_of
from glare.events.rolls import find_rolls
from glare.events.visibility import HORIZON, Observatory, Request, Visibility, at_any_roll
from glare.geometry.vectors import Flags, Floats, Integers
from glare.mission import Mission
from glare.mission.targets import SkyTarget
from glare.operations.event_tables import is_firm
from glare.operations.flying import errors_of
from glare.operations.job import Job
from glare.runs.tables import from_columns
from glare.scene import Flight
from glare.sensors.aiming import payload_of, secondary_axis_of
from glare.sensors.model import Sensor, Sensors
from glare.sensors.policy import sensors_of
from glare.sky import Clock
from glare.uses.targets.reasons import why_never

_LONGEST_SETTLING_S = 4.0
_POSITION = ("ra_deg", "dec_deg", "latitude_deg", "longitude_deg", "altitude_m")


@dataclass(frozen=True, eq=False)
class Search:
    observatory: Observatory
    sensors: Sensors | None  # those that a roll must keep clear, if rolls are asked for
    clock: Clock
    settling_s: float

    @classmethod
    def of(cls, job: Job, flight: Flight, sensor: str | None, rolls: bool) -> Self:
        mission, payload = job.mission, payload_of(job.mission, sensor)
        sensors = _as_planned(mission, payload := at_any_roll(payload))
        lead_s = max(each.reacquire_s for each in (payload, *sensors))
        secondary = secondary_axis_of(mission, payload) if rolls else np.array(mission.attitude.secondary_axis)
        errors = errors_of(job, flight)
        observatory = Observatory(errors, payload, secondary, mission.regions, job.start, job.stop, lead_s)
        return cls(observatory, sensors if rolls else None, job.clock, _settling_s(mission, flight))

    def tables(self, requests: Sequence[Request]) -> dict[str, pa.Table]:
        """With their rows in the order of the list."""
        is_sky = np.array([isinstance(each.target, SkyTarget) for each in requests])
        kinds = [own for own in (np.flatnonzero(is_sky), np.flatnonzero(~is_sky)) if len(own)]
        parts = [_Piece(self, [requests[index] for index in own.tolist()]).tables() for own in kinds]
        if len(parts) == 1:
            return {name: table for name, (table, _) in parts[0].items()}
        merged = {}
        for name in parts[0]:
            places = np.concatenate([own[part[name][1]] for own, part in zip(kinds, parts, strict=True)])
            merged[name] = pa.concat_tables([part[name][0] for part in parts]).take(np.argsort(places, kind="stable"))
        return merged

    @cached_property
    def days(self) -> tuple[pa.Array, Floats]:
        """The UTC days of the span, and the times at which they start and end within it."""
        start, stop = self.observatory.start, self.observatory.stop
        first, last = self.clock.to_utc([start + 1e-4, max(stop - 1e-4, start + 1e-4)]).astype("datetime64[D]")
        dates = np.arange(first, last + 1)
        return pa.array(dates.astype(str).tolist()), np.r_[start, self.clock.from_utc(dates[1:]), stop]


def _settling_s(mission: Mission, flight: Flight) -> float:
    """A slew ends at rest, so for its last moments it cannot outrun the Earth's limb. That takes this long at most.

    It is nil where the trackers may be blind for longer.
    """
    limits = BodyLimits.of(mission)
    if not limits.has_torque:
        return 0
    needed_s = 1.2 * 2 * np.pi / flight.ephemeris.period_s / float(limits.accelerations_rad_s2.min())
    return 0 if sensors_of(mission).max_blind_s > 2 * needed_s else min(needed_s, _LONGEST_SETTLING_S)


def _as_planned(mission: Mission, payload: Sensor) -> Sensors:
    """With the room that `glare plan` leaves round each limit, so that it accepts every clear stretch."""
    binding = sensors_of(mission).binding().widened(1.2 * GUARD_DEG)
    uncertain = [payload] if any(each.sigma_deg for each in payload.keep_outs) else []
    return binding.only([*binding, *uncertain]).widened(sigmas=avoidance_of(mission).sigmas)


@dataclass(frozen=True, eq=False)
class _Piece:
    """Of targets of one kind."""

    search: Search
    requests: Sequence[Request]

    def tables(self) -> dict[str, tuple[pa.Table, Integers]]:
        """Each with the target of each of its rows."""
        made = {"target_windows": self._windows(), "target_days": self._days(), "target_summary": self._summary()}
        if self.search.sensors is not None:
            made |= self._rolls(self.search.sensors)
        names, clock = pa.array([each.name for each in self.requests], pa.string()), self.search.clock
        return {
            name: (from_columns(name, clock, target=names.take(owners), **columns), owners)
            for name, (owners, columns) in made.items()
        }

    @cached_property
    def found(self) -> Visibility:
        return self.search.observatory.visibility(self.requests)

    @cached_property
    def edges(self) -> tuple[Floats, Integers]:
        """Rows of the windows' starts and ends, and the target of each window."""
        starts, owners = self.found.lanes.split(self.found.windows.starts)
        return np.array([starts, self.found.windows.ends - self.found.lanes.shifts[owners]]), owners

    @cached_property
    def is_firm(self) -> Flags:
        errors, times, sigmas_s = self.search.observatory.errors, self.edges[0], self.found.sigmas_s
        is_cut = np.isnan(sigmas_s)
        firm = np.where(is_cut, errors.flight.ephemeris.is_firm(times), is_firm(errors, times, sigmas_s))
        return np.asarray(firm.all(axis=0))

    def _windows(self) -> tuple[Integers, dict[str, Any]]:
        found, ((starts, ends), owners), causes = self.found, self.edges, pa.array(self.found.causes)
        return owners, {
            "start": starts,
            "end": ends,
            "duration_s": ends - starts,
            "start_sigma_s": found.sigmas_s[0],
            "end_sigma_s": found.sigmas_s[1],
            "opened_by": causes.take(found.edge_causes[0]),
            "closed_by": causes.take(found.edge_causes[1]),
            "firm": self.is_firm,
            "clipped": np.isnan(found.sigmas_s).any(axis=0),
        }

    def _days(self) -> tuple[Integers, dict[str, Any]]:
        (dates, bounds), windows, count = self.search.days, self.found.windows, len(self.requests)
        keys = bounds + self.found.lanes.shifts[:, None]
        begun = np.searchsorted(windows.starts, keys)
        before_s = np.r_[0, np.cumsum(windows.durations)][begun] - np.maximum(
            np.r_[-np.inf, windows.ends][begun] - keys, 0
        )
        columns = {
            "date": dates.take(np.tile(np.arange(len(dates)), count)),
            "observable_s": np.diff(before_s).round(6).ravel(),
        }
        return np.repeat(np.arange(count), len(dates)), columns

    def _summary(self) -> tuple[Integers, dict[str, Any]]:
        found, ((starts, ends), owners), count = self.found, self.edges, len(self.requests)
        longest_s, firsts = np.zeros(count), np.full(count, np.nan)
        np.maximum.at(longest_s, owners, ends - starts)
        np.fmin.at(firsts, owners, starts)
        shares = [
            {cause: float(each[lane]) for cause, each in found.shares.items() if each[lane]} for lane in range(count)
        ]
        # Every place is under the horizon nearly all the time, which tells a planner nothing.
        shares = [{cause: share for cause, share in own.items() if cause != HORIZON} or own for own in shares]
        adds = found.adds
        worst = [max(own, key=own.__getitem__, default=None) for own in shares]
        positions, payload = [asdict(each.target) for each in self.requests], self.search.observatory.payload
        return np.arange(count), {
            **{key: [each.get(key, np.nan) for each in positions] for key in _POSITION},
            "observable_s": found.lanes.totals_s(found.windows),
            "windows": np.bincount(owners, minlength=count),
            "longest_s": longest_s,
            "next": firsts,
            "limited_by": worst,
            "limited_share": [min(own[cause], 1) if cause else 0 for own, cause in zip(shares, worst, strict=True)],
            "reason": [
                None
                if longest_s[lane]
                else why_never(request, payload, own, {each for each in own if adds[each][lane]})
                for lane, (request, own) in enumerate(zip(self.requests, shares, strict=True))
            ],
        }

    def _rolls(self, sensors: Sensors) -> dict[str, tuple[Integers, dict[str, Any]]]:
        (starts, ends), owners = self.edges[0][:, self.is_firm], self.edges[1][self.is_firm]
        backdrop, pointings = self.search.observatory.backdrop, self.found.pointings.chosen(owners)
        settling_s = 0 if pointings.sky is None else self.search.settling_s
        rolls = find_rolls(backdrop, pointings, sensors, starts, ends, settling_s)
        ranges: list[list[str]] = [[] for _ in starts]
        for window, first, last in zip(
            rolls.range_windows.tolist(), rolls.range_starts_deg.tolist(), rolls.range_ends_deg.tolist(), strict=True
        ):
            ranges[window].append(f"{first:g} to {last:g}")
        best = {
            "start": starts,
            "end": ends,
            "best_roll_deg": rolls.best_deg,
            "clear_start": rolls.clear_starts,
            "clear_end": rolls.clear_starts + rolls.clear_s,
            "clear_s": rolls.clear_s,
            "clear_rolls_deg": [", ".join(each) for each in ranges],
        }
        spans = {
            "start": starts[rolls.range_windows],
            "from_deg": rolls.range_starts_deg,
            "to_deg": rolls.range_ends_deg,
        }
        return {"target_rolls": (owners, best), "target_roll_ranges": (owners[rolls.range_windows], spans)}

"""A simulated satellite that flies what is uplinked to it, and measures its own attitude steps and sensor angles.

It knows the published files and the mission file's table, and imports nothing of glare. Times are seconds of TAI
since 2000-01-01T12:00 TAI, as in `checker`.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import checker
import numpy as np
from scipy.spatial.transform import Rotation, Slerp

MAX_STEP_DEG = 1
POLAR_RADIUS_M, SEMI_MAJOR_AXIS_M, PERIOD_S = 6_356_752.0, 7_090_000.0, 5946
# A plan is proved for a predicted orbit, and the true one is some kilometres from it.
TOLERANCE_DEG = 0.05


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def utc_text(time):
    return checker.dates(time).utc_iso(places=3).removesuffix("Z")


def time_of(text):
    return checker.tai_of(datetime.fromisoformat(text).replace(tzinfo=UTC))


@dataclass(frozen=True)
class Orbit:
    """A real satellite's orbit, with made-up burns along the track.

    A burn scales the orbit, and so by Kepler's third law the satellite falls behind the real one or gains on it. The
    eccentricity that a single burn would add is left out.
    """

    real: checker.Truth
    burns: tuple = ()  # the time of each, and the metres by which it raises the orbit

    def scale(self, times):
        return 1 + sum((raised_m / SEMI_MAJOR_AXIS_M * (times > time) for time, raised_m in self.burns), 0 * times)

    def lag_s(self, times):
        return sum(1.5 * raised_m / SEMI_MAJOR_AXIS_M * np.maximum(times - time, 0) for time, raised_m in self.burns)

    def position(self, times):
        return self.real.position(times - self.lag_s(times)) * self.scale(times)[:, None]

    def velocity(self, times):
        return self.real.velocity(times - self.lag_s(times)) / np.sqrt(self.scale(times))[:, None]

    def determination(self, time):
        """The epoch and the state of the newest orbit determination at a time. There is about one a day."""
        epochs = self.real.epochs
        for _ in range(3):
            epochs = self.real.epochs + self.lag_s(epochs)
        epoch = epochs[epochs <= time][-1:]
        return epoch[0], np.r_[self.position(epoch)[0], self.velocity(epoch)[0]]

    def known_at(self, epoch):
        """The orbit without the burns that a determination of this epoch cannot show."""
        return replace(self, burns=tuple(burn for burn in self.burns if burn[0] < epoch))


def navigated(law, orbit, times, tilt_deg=0):
    """A law at phase 0, as the satellite flies it by its own navigation. The normal must be on the Sun's side."""
    zenith = unit(orbit.position(times))
    normal = unit(np.cross(zenith, orbit.velocity(times)))
    if law == "nominal":  # the mission file's `nadir` law, with its defaults
        x, z = np.cross(normal, zenith), -zenith
    elif law in ("geocentric", "conical-spun"):
        x, z = normal, zenith
    else:
        x, z = normal, unit(np.cross(checker.dates(times[0]).M[2], normal))
    level = Rotation.from_matrix(np.stack([x, np.cross(z, x), z], axis=-1))
    return level * Rotation.from_euler("Y", tilt_deg * (law == "conical-spun"), degrees=True)


class Leg(NamedTuple):
    """What is flown from one command to the next."""

    start: float
    end: float
    mode: str
    attitude: Callable  # of an orbit and times; it turns body vectors into GCRF


@dataclass
class SafeMode:
    """The steady law that the satellite settles in once it has dropped its commands."""

    start: float
    law: str  # as `--initial-law` spells it
    first_phase_deg: float
    mission: dict

    def phase_deg(self, times):
        spin_per_orbit = float(self.law.partition(":")[2] or 0)
        if self.law == "conical-spun":
            spin_per_orbit = self.mission["auxiliary"]["spin_per_orbit"]
        return (self.first_phase_deg + 360 * spin_per_orbit * (times - self.start) / PERIOD_S) % 360

    def legs(self, stop):
        def attitude(orbit, times):
            level = navigated(self.law, orbit, times, self.mission.get("auxiliary", {}).get("tilt_deg", 0))
            return level * Rotation.from_rotvec(np.outer(self.phase_deg(times), [1, 0, 0]), degrees=True)

        return [Leg(self.start, stop, "auxiliary" if self.law == "conical-spun" else "safe", attitude)]


class Telecommands:
    """The files of a `glare tcg` run. The last commands hold until others replace them."""

    def __init__(self, folder):
        plan = checker.Plan.read(folder)
        self.name, self.start, self.end, self.commands = folder.name, plan.start, plan.end, plan.commands

    def legs(self, stop):
        def attitude(before, _, times):
            return checker.attitude(self.commands, times, before)

        return [Leg(*each, partial(attitude, each[1])) for each in checker.stretches(self.commands, stop)]


class AttitudeFile:
    """The AEM of a `glare avoid` run. After its end, the satellite flies the law with the offset that it ended in."""

    def __init__(self, folder, orbit):
        text = (folder / "attitude.aem").read_text()
        rows = [line.split() for line in text.partition("DATA_START")[2].partition("DATA_STOP")[0].strip().splitlines()]
        dates = np.array([row[0] for row in rows], "datetime64[us]")
        # No leap second falls in the simulated weeks.
        times = time_of(rows[0][0]) + (dates - dates[0]) / np.timedelta64(1, "s")
        samples = Rotation.from_quat(np.array([row[1:] for row in rows], float))
        self.name, self.start, self.end, self.between = folder.name, times[0], times[-1], Slerp(times, samples)
        self.last_offset = (navigated("nominal", orbit, times[-1:]).inv() * samples[-1])[0]

    def legs(self, stop):
        def after(orbit, times):
            return navigated("nominal", orbit, times) * self.last_offset

        legs = [Leg(self.start, min(self.end, stop), "file", lambda _, times: self.between(times))]
        return legs + [Leg(self.end, stop, "law", after)] * int(stop > self.end)


def margin_deg(sensor, body, orbit, times, hidden_bodies_count):
    """How far a sensor is outside the nearest of its exclusion cones.

    The Earth is a sphere: of the polar radius where it blinds, and of the equatorial one where it hides a body. So the
    flattening never makes a safe attitude look unsafe.
    """
    position, boresight = orbit.position(times), body.apply(sensor["boresight"])
    distance = np.linalg.norm(position, axis=1)
    margins = [np.full(len(times), 180.0)]
    if "earth_exclusion_deg" in sensor:
        to_limb_deg = checker.angle_deg(boresight, -position) - np.degrees(np.arcsin(POLAR_RADIUS_M / distance))
        margins.append(to_limb_deg - sensor["earth_exclusion_deg"])
    for name, place in orbit.real.bodies.items():
        if limit_deg := sensor.get(f"{name}_exclusion_deg"):
            direction = place(times) - position
            is_hidden = checker.angle_deg(direction, -position) < np.degrees(np.arcsin(checker.RADIUS / distance))
            margin = checker.angle_deg(boresight, direction) - limit_deg
            margins.append(np.where(is_hidden & (not hidden_bodies_count), 180, margin))
    return np.min(margins, axis=0)


def margins_deg(mission, leg, orbit, times, since_auxiliary_s):
    """The margin of each thing that must be clear on a leg, by its name."""
    body = leg.attitude(orbit, times)
    protected = [sensor for sensor in mission.get("sensors", ()) if sensor["role"] == "protect"]
    margins = {sensor["name"]: margin_deg(sensor, body, orbit, times, True) for sensor in protected}
    if "auxiliary" not in mission:
        heads = np.sort([margin_deg(head, body, orbit, times, False) for head in mission["trackers"]], axis=0)
        margins["the trackers"] = heads[-mission["min_trackers"]]
    elif leg.mode != "auxiliary":
        auxiliary = mission["auxiliary"]
        depointing_deg = auxiliary["depointing_deg"] * np.clip(1 - since_auxiliary_s / auxiliary["recovery_s"], 0, 1)
        for head in mission["trackers"]:
            moon = {"moon_exclusion_deg": max(head.get("moon_exclusion_deg", 0), mission["moon"]["dazzle_deg"])}
            margins[head["name"]] = margin_deg(head | moon, body, orbit, times, True) - depointing_deg
    return margins


@dataclass
class Satellite:
    """`programme` holds a safe mode, and then each plan that has been uplinked since and not wholly replaced."""

    orbit: Orbit
    time: float
    programme: list = field(default_factory=list)
    flown_s: Counter = field(default_factory=Counter)  # in "pauses" and in "excursions", under plans

    @property
    def has_plan(self):
        return len(self.programme) > 1

    def burn(self, raised_m):
        self.orbit = replace(self.orbit, burns=(*self.orbit.burns, (self.time, raised_m)))

    def fall_into_safe_mode(self, law, phase_deg, mission):
        self.programme = [SafeMode(self.time, law, phase_deg, mission)]

    def uplink(self, plan):
        """A plan replaces everything from its own start. Returns the plans of which nothing is left."""
        replaced = [each for each in self.programme[1:] if each.start > plan.start - 1e-3]
        self.programme = [each for each in self.programme if each not in replaced] + [plan]
        return replaced

    def legs(self, stop):
        ends = [min(each.start, stop) for each in self.programme[1:]] + [stop]
        return [
            leg for each, end in zip(self.programme, ends, strict=True) if each.start < end for leg in each.legs(end)
        ]

    def fly(self, until):
        for leg in self.legs(until)[1:]:
            times = np.arange(max(leg.start, self.time), leg.end, 60)
            if leg.mode == "auxiliary":
                self.flown_s["pauses"] += 60 * len(times)
            elif leg.mode == "file" and len(times):
                offsets = navigated("nominal", self.orbit, times).inv() * leg.attitude(self.orbit, times)
                # A drift along the track, as after a burn, is an offset in pitch alone. An excursion is not.
                across_deg = np.linalg.norm(offsets.as_rotvec(degrees=True)[:, [0, 2]], axis=1)
                self.flown_s["excursions"] += 60 * int(np.sum(across_deg > 1))
        self.time = until

    def steps_deg(self, orbit):
        """By its date, the step at the last plan's hand-over and at each of its commands."""
        plan = self.programme[-1]
        legs, steps = self.legs(plan.end + 1), {}
        for before, after in pairwise(legs):
            if after.start >= plan.start:
                old, new = (
                    before.attitude(orbit, np.array([before.end])),
                    after.attitude(orbit, np.array([after.start])),
                )
                steps[utc_text(after.start)] = np.degrees((old.inv() * new).magnitude()[0])
        return steps

    def violations(self, mission, orbit, start, stop):
        """The limits of a mission that the programme would break between two times, if nothing more were uplinked."""
        found, left_auxiliary = [], -np.inf
        for index, leg in enumerate(self.legs(stop)):
            if index and leg.end > start:  # nothing is promised of the safe mode
                first, step_s = max(leg.start, start), 30 if leg.mode in ("science", "auxiliary") else 4
                times = np.linspace(first, leg.end, int((leg.end - first) / step_s) + 2)
                found += [
                    f"{name}: {-margin.min():.2f}° inside a limit at {utc_text(times[margin.argmin()])} ({leg.mode})"
                    for name, margin in margins_deg(mission, leg, orbit, times, times - left_auxiliary).items()
                    if margin.min() < -TOLERANCE_DEG
                ]
            if leg.mode == "auxiliary":
                left_auxiliary = leg.end
        return found

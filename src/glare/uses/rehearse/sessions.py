"""A plan's science sessions in the accelerations control mode, against tables 2 to 4 of MICROSCOPE's AOCS paper."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from glare.dynamics.environment import Environment
from glare.dynamics.gas import impulse_n_s, peak_thrust_n
from glare.dynamics.linear import decibels
from glare.dynamics.members import Body, Members
from glare.dynamics.science import SessionFlight, tracker_noise_rad_per_root_hz
from glare.dynamics.science_design import ScienceDesign, design_science
from glare.dynamics.sessions import LEAST_ORBITS, Measures, Session, measure
from glare.dynamics.thrusters import GRAVITY_M_S2
from glare.geometry.vectors import Floats
from glare.mission import Mission
from glare.mission.drag_free import Science
from glare.operations.findings import Findings
from glare.operations.job import Job
from glare.uses.rehearse.loops import published_loop, spectrum
from glare.uses.rehearse.verdicts import Outcome, Requirement, as_json, worst_of

_LEAST_SIGNAL = 0.6  # of the orbital frequency, so that the band around the signal stays clear of zero


@dataclass(eq=False)
class ScienceMode:
    """Flies the sessions of one plan. Those with the same law and spin share one design."""

    job: Job
    environment: Environment
    members: Members
    designs: dict[str, ScienceDesign] = field(default_factory=dict)

    @property
    def law(self) -> Science:
        assert self.job.mission.dynamics and self.job.mission.dynamics.science
        return self.job.mission.dynamics.science

    def design(self, session: Session) -> ScienceDesign:
        if _tuning_name(session) not in self.designs:
            self.designs[_tuning_name(session)] = design_for(self.job.mission, session)
        return self.designs[_tuning_name(session)]

    def obstacle(self, session: Session) -> str | None:
        """Why a session cannot be flown in time."""
        if session.signal_rad_s < _LEAST_SIGNAL * session.orbit_rad_s:
            return "it turns with the orbit, and so has no signal"
        if not all(loop.is_stable for loop in self.design(session).loops):
            return "its loop is unstable"
        return None if session.periods(self.law)[1] else "it is too short for the loops to settle"

    def flight(self, session: Session) -> SessionFlight:
        tuning = getattr(self.law, session.kind)
        return SessionFlight(
            self.job.mission, self.design(session), tuning, session.longest, self.environment, self.members
        )

    def fly(self, sessions: list[Session], names: list[str]) -> tuple[Outcome, Floats]:
        """The outcome, and each member's impulse over all the sessions."""
        outcome, impulse = Outcome(), np.zeros(len(self.members))
        for session, name in zip(sessions, names, strict=True):
            flown, spent = self._fly(session, name)
            outcome, impulse = outcome | flown, impulse + spent
        for name, design in self.designs.items():
            outcome = _linear(self.law, name, design, len(self.members)) | outcome
        notes = [
            f'The session "{row["session"]}" is not flown in closed loop, because {row["not_flown"]}.'
            for row in outcome.rows.get("rehearsal_sessions", [])
            if row["not_flown"]
        ]
        if not any(each.name == "acceleration at the signal" for each in outcome.requirements):
            notes.append(
                f"No session is measured for {LEAST_ORBITS} orbits, so the limits on the spectrum of the science mode "
                "are not tested."
            )
        found = outcome.findings | Findings(warnings=notes)
        return Outcome(worst_of(outcome.requirements), findings=found, rows=outcome.rows), impulse

    def _fly(self, session: Session, name: str) -> tuple[Outcome, Floats]:
        mission, law, environment = self.job.mission, self.law, self.environment
        assert mission.dynamics and mission.dynamics.thrusters
        body, thrusters = Body.drawn(mission, self.members), mission.dynamics.thrusters
        impulse = np.sum([impulse_n_s(each, body, thrusters, environment) for each in session.stretches], axis=0)
        asked_n = np.max([peak_thrust_n(each, body, thrusters, environment) for each in session.stretches], axis=0)
        outcome, obstacle, flown_s = Outcome(), self.obstacle(session), 0.0
        row: dict[str, Any] = dict.fromkeys(("signal_m_s2", "linear_db", "least_flown_db", "greatest_flown_db"))
        fell = np.zeros(len(self.members), bool)
        if obstacle is None:
            flight, flown_s = self.flight(session), sum(session.periods(law)) * law.period_s
            found, fell = measure(session, flight, law), np.isfinite(flight.fell_back_s)
            extra = found.impulse_n_s - impulse_n_s(session.longest, body, thrusters, environment, flown_s)
            impulse += np.where(fell, 0, extra) * session.seconds / flown_s
            asked_n = np.maximum(asked_n, np.where(fell, np.nextafter(thrusters.thrust_n, 1), found.asked_n))
            outcome = Outcome(list(_requirements(law, session.kind, found.values)))
            if found.rejection is not None:
                flown_db = decibels(found.rejection[~fell])
                row = {"least_flown_db": flown_db.min(), "greatest_flown_db": flown_db.max()}
                row |= {"signal_m_s2": np.nanmax(found.values["signal"])}
                row |= {"linear_db": self.design(session).signal_rejection_db}
                outcome |= _spectra(law, session, name, found)
        grams = 1e3 * impulse / (GRAVITY_M_S2 * thrusters.specific_impulse_s)
        saturated, start = int((asked_n > thrusters.thrust_n).sum()), session.stretches[0].times[0]
        row |= {"session": name, "start": start, "kind": session.kind, "signal_hz": session.signal_rad_s / math.tau}
        row |= {"orbits": session.seconds * session.orbit_rad_s / math.tau, "not_flown": obstacle}
        row |= {"flown_orbits": flown_s * session.orbit_rad_s / math.tau, "thrust_n": asked_n.max()}
        row |= {"saturated": saturated, "fell_back": int(fell.sum())}
        row |= {"median_g": np.median(grams), "greatest_g": grams.max()}
        alerts = []
        if saturated:
            alerts.append(
                f'The session "{name}" of {self.job.clock.iso(start, "m")} saturates the thrusters of {saturated} of '
                f"{len(asked_n)} members, of which {fell.sum()} fall back to the transition mode. It asks for at least "
                f"{1e6 * asked_n.max():.3g} µN of a thruster that gives {1e6 * thrusters.thrust_n:.3g} µN."
            )
        meaning = "Most that a science session asks of a thruster"
        thrust = Requirement("science thrust", meaning, asked_n, thrusters.thrust_n, "N")
        return outcome | Outcome(
            [thrust], findings=Findings(alerts=alerts), rows={"rehearsal_sessions": [row]}
        ), impulse


def design_for(mission: Mission, session: Session) -> ScienceDesign:
    assert mission.dynamics and mission.dynamics.science
    law, inertia = mission.dynamics.science, np.array(mission.spacecraft.inertia_kg_m2)
    rates = session.spin_rad_s * (session.kind == "spinning"), session.signal_rad_s, session.orbit_rad_s
    return design_science(law, getattr(law, session.kind), inertia, tracker_noise_rad_per_root_hz(mission), *rates)


def _tuning_name(session: Session) -> str:
    return f"{session.kind}, signal at {session.signal_rad_s / session.orbit_rad_s:.4g} per orbit"


def _linear(law: Science, name: str, design: ScienceDesign, count: int) -> Outcome:
    """The requirements on the nominal satellite's linear loops, which are the same for every member."""
    kind, every, outcome = name.partition(",")[0], np.ones(count), Outcome()
    tuning, band_hz = getattr(law, kind), design.band_rad_s / math.tau
    for loop in design.loops:
        is_drag_free = loop.name == "drag-free"
        shaped, limit_db = (
            (design.drag_free, law.rejection_db) if is_drag_free else (design.attitude, tuning.rejection_db)
        )
        controller = {"gain_rad_s": shaped.gain_rad_s, "resonators_rad_s": shaped.resonators_rad_s.tolist()}
        controller |= {"damping_rad_s": shaped.damping_rad_s}
        controller |= {} if is_drag_free else {"estimator_notch_rad_s": design.estimator.notch_rad_s}
        band = {"band_from_hz": band_hz[0], "band_to_hz": band_hz[-1], "rejection_db": shaped.rejection_db}
        published = published_loop(loop, f" ({name})", **band, limit_db=limit_db, controller=as_json(controller))
        what, suffix = ("drag-free", "") if is_drag_free else ("attitude", f", {kind}")
        margin = np.nan_to_num(published.rows["rehearsal_loops"][0]["phase_margin_deg"]) * every
        left = f"Share of a {'force' if is_drag_free else 'torque'} that is left in the band around the signal"
        least = "Least phase margin, with every delay and lag"
        outcome |= published | Outcome(
            [
                Requirement(f"{what} rejection{suffix}", left, shaped.rejection_db * every, limit_db, "dB"),
                Requirement(f"{what} phase margin", least, margin, law.phase_margin_deg, "deg", at_least=True),
            ]
        )
    meaning = (
        f"Share of the trackers' error that reaches the estimate, within {law.estimator_band_hz:g} Hz of the signal"
    )
    gain_db = design.estimator.tracker_gain_db * every
    return outcome | Outcome([Requirement(f"estimator gain, {kind}", meaning, gain_db, tuning.estimator_db, "dB")])


def _requirements(law: Science, kind: str, values: dict[str, Floats]) -> Iterator[Requirement]:
    """Axes that have the same limit share one requirement."""
    tuning = getattr(law, kind)
    table = {
        "offset": (
            "acceleration offset",
            "Mean residual, apart from the accelerometer's bias",
            law.offset_m_s2,
            "m/s²",
        ),
        "noise": ("acceleration noise", "Its density around the signal", law.noise_m_s2_per_root_hz, "m/s²/√Hz"),
        "signal": ("acceleration at the signal", "Residual at the signal's frequency", law.signal_m_s2, "m/s²"),
        "peak": ("peak acceleration", "Greatest residual at any instant", law.peak_m_s2, "m/s²"),
        "mean pointing": ("mean pointing", "Mean error in the trackers' axes", law.mean_pointing_rad, "rad"),
        "pointing signal": (f"{kind} pointing at the signal", "Error at that frequency", tuning.signal_rad, "rad"),
        "third harmonic": ("pointing at the third harmonic", "Error at that frequency", law.third_harmonic_rad, "rad"),
        "pointing noise": (
            f"{kind} pointing noise",
            "Its density around the signal",
            tuning.noise_rad_per_root_hz,
            "rad/√Hz",
        ),
        "angular peak": ("peak angular acceleration", "Greatest residual at any instant", law.peak_rad_s2, "rad/s²"),
    }
    for key, (name, meaning, limit, unit) in table.items():
        limits = np.broadcast_to(limit, 3)
        for value in dict.fromkeys(limits.tolist()) if key in values else ():
            own = limits == value
            axes = "" if own.all() else " " + "".join(np.array(list("XYZ"))[own])
            yield Requirement(name + axes, meaning, values[key][own].max(axis=0), value, unit)


def _spectra(law: Science, session: Session, name: str, found: Measures) -> Outcome:
    if np.isnan(found.values["signal"][0, 0]):
        return Outcome()
    band_hz = (session.signal_rad_s + session.orbit_rad_s * np.array([-0.5, 0.5])) / math.tau
    accelerations, errors = np.hsplit(found.first_member, 2)
    pointing = min(getattr(law, session.kind).noise_rad_per_root_hz)
    return spectrum(
        f"{name}: the residual acceleration",
        "m/s²/√Hz",
        accelerations,
        law.period_s,
        band_hz,
        law.noise_m_s2_per_root_hz,
    ) | spectrum(f"{name}: the pointing error", "rad/√Hz", errors, law.period_s, band_hz, pointing)

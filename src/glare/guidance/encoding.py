"""From a plan to its telecommand files, one for each block. A frame is loaded no later than its first law."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from glare.attitude.laws import Craft, FittedInf, Frame, Step
from glare.attitude.slews import Oscillation
from glare.geometry.frames import lof_axes
from glare.geometry.search import even_grid
from glare.geometry.vectors import Floats
from glare.guidance import telecommands as tc
from glare.guidance.plan import Plan, Realignment
from glare.sky import DAY_S

_LOF_ORDER = 3
_LOF_SAMPLE_S = 60.0


def encode(plan: Plan, craft: Craft) -> dict[str, bytes]:
    """The content of each file, by name."""
    clock, files = craft.flight.sky.clock, {}
    frames, mode = list(_frame_commands(plan, craft)), None
    for number, block in enumerate(plan.blocks, 1):
        commands: list[tc.Command] = [command for owner, command in frames if owner == number]
        for step in block.steps:
            start = tc.Instant.of(step.start, clock)
            attitude = _quaternion(step.initial)
            rate = _rate(step, craft)
            commands.append(
                tc.AttitudeCommand(
                    start=start, frame=step.frame, law=step.law, slew=step.slew, quaternion_xyzw=attitude, rate=rate
                )
            )
            if step.mode != mode:
                commands.append(tc.ModeCommand(start=start, mode=(mode := step.mode)))
        file = tc.TelecommandFile(
            mission=craft.mission.name,
            sequence=number,
            kind=block.kind,
            session=block.session,
            passage_id=block.passage_id,
            start=tc.Instant.of(block.steps[0].start, clock),
            end=tc.Instant.of(block.steps[-1].end, clock),
            commands=sorted(commands, key=lambda command: command.start.tai),
        )
        files[file.file_name] = file.content
    return files


def stamped(files: dict[str, bytes], run: str, trial: bool) -> dict[str, bytes]:
    """The same commands, with the name of their run and whether that is a trial."""
    read = (tc.TelecommandFile.model_validate_json(content) for content in files.values())
    return {file.file_name: file.model_copy(update={"run": run, "trial": trial}).content for file in read}


def _frame_commands(plan: Plan, craft: Craft) -> Iterator[tuple[int, tc.FrameCommand]]:
    """A new INF for each fit and a new LOF each day, each with the number of the block that holds it."""
    fit: tuple[float, float] | None = None
    refit: float | None = None  # when the LOF in force is a day old, if one is
    if realigning := plan.realignment:
        yield 1, _realigning(craft, plan.steps[0].frame, realigning)
    for number, block in enumerate(plan.blocks, 1):
        for step in block.steps:
            if realigning and step.start < realigning.end - 1e-3:
                continue
            if step.frame == "LOF":
                fit = None
                while (time := step.start if refit is None else max(refit, step.start)) < step.end:
                    yield number, _lof(craft, time)
                    refit = time + DAY_S
            elif (wanted := block.fit or fit or (step.start, step.start + DAY_S)) != fit:
                fit, refit = wanted, None
                inf = FittedInf.over(craft.flight, *fit)
                yield number, _frame(craft, "INF", step.start, inf.at(step.start), _steady(craft, inf.rate_rad_s))


def _realigning(craft: Craft, frame: Frame, realignment: Realignment) -> tc.FrameCommand:
    """The new orbit's frame, with an initial offset that decreases linearly to zero."""
    start, duration_s = realignment.start, realignment.end - realignment.start
    if frame == "LOF":
        away = (realignment.initial * craft.frame_at(frame, start).inv()).as_rotvec()
        return _lof(craft, start, lambda times: Rotation.from_rotvec(np.outer(1 - (times - start) / duration_s, away)))
    inf = FittedInf.over(craft.flight, start, start + DAY_S)
    rate = (realignment.initial.inv() * inf.at(realignment.end)).as_rotvec() / duration_s
    return _frame(craft, frame, start, realignment.initial, _steady(craft, rate))


def _lof(craft: Craft, start: float, away: Callable[[Floats], Rotation] | None = None) -> tc.FrameCommand:
    """A day of the LOF, as harmonics of the mean orbital position. `away` offsets it in GCRF, for a realignment."""
    times = even_grid(start, start + DAY_S, _LOF_SAMPLE_S)
    scene = craft.flight.at(times)
    lof = Rotation.from_matrix(lof_axes(scene.position, scene.velocity))
    lof = away(times) * lof if away else lof
    rates = (lof[:-1].inv() * lof[1:]).as_rotvec() / np.diff(times)[:, None]
    pulsation, alpha0 = np.polyfit(times - start, np.unwrap(np.radians(scene.aol_deg)), 1)
    angles = np.outer(alpha0 + pulsation * ((times[:-1] + times[1:]) / 2 - start), np.arange(_LOF_ORDER + 1))
    cosines, sines = np.split(np.linalg.lstsq(np.hstack([np.cos(angles), np.sin(angles)]), rates)[0], 2)
    rate = tc.Harmonic(
        alpha0_rad=alpha0, pulsation_rad_s=pulsation, a_rad_s=cosines.T.tolist(), b_rad_s=sines.T.tolist()
    )
    return _frame(craft, "LOF", start, lof[0], rate)


def _frame(craft: Craft, frame: Frame, time: float, attitude: Rotation, rate: tc.Harmonic) -> tc.FrameCommand:
    start = tc.Instant.of(time, craft.flight.sky.clock)
    return tc.FrameCommand(start=start, frame=frame, quaternion_xyzw=_quaternion(attitude), rate=rate)


def _rate(step: Step, craft: Craft) -> tc.Rate:
    motion = step.motion
    if isinstance(motion, Oscillation):
        peak, pulsation = motion.amplitudes_rad * motion.pulsations_rad_s, motion.pulsations_rad_s
        return tc.Sinusoidal(
            a_rad_s=peak.tolist(), pulsation_rad_s=pulsation.tolist(), phase_rad=motion.phases_rad.tolist()
        )
    if step.slew is None:
        return _steady(craft, motion.coefficients[0] * step.axis)
    return tc.PolynomialRate(
        duration_s=motion.duration_s, a_rad_s=(np.outer(step.axis, motion.coefficients) + 0).tolist()
    )


def _steady(craft: Craft, rate_rad_s: Floats) -> tc.Harmonic:
    constant = (rate_rad_s[:, None] + 0).tolist()
    return tc.Harmonic(
        alpha0_rad=0, pulsation_rad_s=math.tau / craft.period_s, a_rad_s=constant, b_rad_s=([0], [0], [0])
    )


def _quaternion(rotation: Rotation) -> tuple[float, float, float, float]:
    x, y, z, w = rotation.as_quat(canonical=True).tolist()
    return x, y, z, w

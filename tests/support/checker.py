"""Flies published plans as an outside consumer would, from the interface document alone. It imports nothing of glare.

Times are seconds of TAI since 2000-01-01T12:00 TAI.
"""

import json
from dataclasses import dataclass
from importlib.resources import files
from itertools import pairwise

import numpy as np
from scipy.integrate import cumulative_simpson, solve_ivp
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation
from skyfield.api import load, load_file

MU, RADIUS, J2 = 3.986004415e14, 6_378_137.0, 1.08262668e-3
TIMESCALE = load.timescale(builtin=True)


def tai(instant):
    return (np.datetime64(instant["tai"]) - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "s")


def tai_of(moment):
    """Of a datetime with a zone."""
    time = TIMESCALE.from_datetime(moment)
    return ((time.whole - 2_451_545) + time.tai_fraction) * 86_400


def dates(times):
    return TIMESCALE.tai_jd(2_451_545, np.asarray(times) / 86_400)


@dataclass
class Plan:
    files: list

    @classmethod
    def read(cls, folder):
        return cls([json.loads(path.read_text()) for path in sorted(folder.glob("telecommands/*.json"))])

    @property
    def start(self):
        return tai(self.files[0]["start"])

    @property
    def end(self):
        return tai(self.files[-1]["end"])

    @property
    def commands(self):
        return [
            command | {"time": tai(command["start"]), "kind": file["kind"], "session": file["session"]}
            for file in self.files
            for command in file["commands"]
        ]


def stitched(plans):
    """The commands that are flown when the plans are uplinked in order: each deletes all others from its start."""
    commands = []
    for plan in plans:
        commands = [command for command in commands if command["time"] < plan.start] + plan.commands
    return commands


def in_force(commands, kind, time):
    """Just before the instant."""
    return [command for command in commands if command["type"] == kind and command["time"] < time][-1]


def rate(law, elapsed):
    elapsed, a = np.atleast_1d(elapsed)[:, None], np.array(law["a_rad_s"])
    if law["form"] == "sinusoidal":
        return a * np.sin(elapsed * law["pulsation_rad_s"] + law["phase_rad"])
    orders = np.arange(a.shape[1])
    if law["form"] == "polynomial":
        return np.minimum(elapsed / law["duration_s"], 1) ** orders @ a.T
    angles = (law["alpha0_rad"] + law["pulsation_rad_s"] * elapsed) * orders
    return np.cos(angles) @ a.T + np.sin(angles) @ np.transpose(law["b_rad_s"])


def turned(command, times):
    """The command's quaternion at later times."""
    law, elapsed = command["rate"], np.asarray(times) - command["time"]
    grid = np.linspace(0, max(elapsed[-1], 1e-3), int(elapsed[-1] / 5) + 101)
    rates = rate(law, grid)
    if np.linalg.matrix_rank(rates, tol=1e-12) <= 1:
        angles = make_interp_spline(grid, cumulative_simpson(rates, x=grid, axis=0, initial=0))(elapsed)
        return Rotation.from_quat(command["quaternion_xyzw"]) * Rotation.from_rotvec(angles)

    def change(time, quaternion):
        (x, y, z, w), (p, q, r) = quaternion, rate(law, time)[0] / 2
        return [w * p + y * r - z * q, w * q + z * p - x * r, w * r + x * q - y * p, -x * p - y * q - z * r]

    solved = solve_ivp(
        change, grid[[0, -1]], command["quaternion_xyzw"], "DOP853", dense_output=True, rtol=1e-8, atol=1e-9
    )
    return Rotation.from_quat(solved.sol(elapsed).T)


def attitude(commands, times, before):
    """In GCRF, under the commands that are in force just before an instant."""
    return turned(in_force(commands, "frame", before), times) * turned(in_force(commands, "attitude", before), times)


def step_deg(old, new, time):
    """From the commands on board to those that replace them."""
    return np.degrees((attitude(old, [time], time).inv() * attitude(new, [time], time + 1e-3)).magnitude()[0])


def is_inside_transition(old, time):
    return in_force(old, "mode", time)["mode"] == "transition" and (
        in_force(old, "attitude", time) == in_force(old, "attitude", time + 1e-3)
        and in_force(old, "mode", time + 1e-3)["mode"] == "transition"
        and in_force(old, "attitude", time)["law"] != "geocentric"
    )


def stretches(commands, stop):
    """The start, end and mode of what is flown between one command and the next."""
    edges = sorted({command["time"] for command in commands if command["time"] < stop} | {stop})
    return [(start, end, in_force(commands, "mode", end)["mode"]) for start, end in pairwise(edges)]


class Truth:
    """The satellite, from the nearest of many orbit determinations under J2, and the Sun and the Moon."""

    def __init__(self, epochs, states):
        self.epochs = np.asarray(epochs)
        reach_s, poles = np.diff(self.epochs).max() / 2 + 3600, dates(self.epochs).M[2].T

        def change(_, flat):
            position, velocity = np.hsplit(flat.reshape(-1, 6), 2)
            radius = np.linalg.norm(position, axis=1, keepdims=True)
            sine = np.sum(position * poles, axis=1, keepdims=True) / radius
            oblate = 1.5 * J2 * (RADIUS / radius) ** 2 * ((1 - 5 * sine**2) * position / radius + 2 * sine * poles)
            return np.hstack([velocity, -MU / radius**2 * (position / radius + oblate)]).ravel()

        half = np.arange(0, reach_s + 180, 180)
        back, forth = (
            solve_ivp(change, way * half[[0, -1]], np.ravel(states), "DOP853", way * half, rtol=1e-10, atol=1e-4).y
            for way in (-1, 1)
        )
        rows = np.hstack([back[:, :0:-1], forth]).reshape(len(states), 6, -1)[:, :3]
        self.arcs = [make_interp_spline(np.r_[-half[:0:-1], half], arc.T, k=7) for arc in rows]
        self.first, self.last = self.epochs[0] - reach_s, self.epochs[-1] + reach_s
        hours, kernel = (
            np.arange(self.first, self.last + 3600, 3600),
            load_file(files("skyfield_data") / "data/de421.bsp"),
        )
        self.bodies = {
            body: make_interp_spline(hours, (kernel[body] - kernel["earth"]).at(dates(hours)).xyz.m.T)
            for body in ("sun", "moon")
        }
        kernel.close()

    def position(self, times):
        nearest = np.searchsorted((self.epochs[1:] + self.epochs[:-1]) / 2, times)
        return np.vstack([self.arcs[k](times[nearest == k] - self.epochs[k]) for k in np.unique(nearest)])

    def velocity(self, times):
        nearest = np.searchsorted((self.epochs[1:] + self.epochs[:-1]) / 2, times)
        return np.vstack([self.arcs[k](times[nearest == k] - self.epochs[k], 1) for k in np.unique(nearest)])


def angle_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1)))


def least_angles_deg(commands, stop, truth, mission):
    """For the Moon, the Sun and the limb of a sphere round the Earth: how near any tracker in the loop comes.

    `mission` is the mission file's table. The depointing allowance is taken off.
    """
    least, left, auxiliary = dict.fromkeys(("moon", "sun", "earth"), 180.0), -np.inf, mission["auxiliary"]
    for start, end, mode in stretches(commands, stop):
        if mode == "auxiliary":
            left = end
            continue
        times = np.linspace(start, end, int((end - start) / (2 if mode == "transition" else 15)) + 2)
        body, position = attitude(commands, times, end), truth.position(times)
        allowance = auxiliary["depointing_deg"] * np.clip(1 - (times - left) / auxiliary["recovery_s"], 0, 1)
        for tracker in mission["trackers"]:
            boresight = body.apply(tracker["boresight"])
            angles = {name: angle_deg(boresight, spline(times) - position) for name, spline in truth.bodies.items()}
            disc_deg = np.degrees(np.arcsin(RADIUS / np.linalg.norm(position, axis=1)))
            angles["earth"] = angle_deg(boresight, -position) - disc_deg
            least = {name: min(value, (angles[name] - allowance).min()) for name, value in least.items()}
    return least

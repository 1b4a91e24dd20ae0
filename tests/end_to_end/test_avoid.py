"""`glare avoid`: its AEM under `glare leop` and under Orekit's detectors, and its offsets against brute force."""

from dataclasses import replace

import numpy as np
import oracle
import pytest
from builders import CLOCK, NO_STRATEGY, fly, keplerian, times, write_mission
from imagers import IMAGER, SINGLE
from scipy.spatial.transform import Rotation

import glare
from glare.errors import NeedsAttention
from glare.geometry.earth import limb_clearance_deg
from glare.geometry.intervals import Intervals
from glare.geometry.vectors import angle_deg, unit
from glare.orbit.runtime import data_source
from glare.runs.exports import aem_history
from glare.sky import MOON_RADIUS_M
from glare.uses.plan import stages as avoidance
from glare.uses.plan.aem import attitude_file
from glare.uses.plan.drafting import Drafter, with_excursions


def mission(folder, file="mission.toml", **limits):
    return write_mission(folder, file, **SINGLE | {"avoidance": IMAGER["avoidance"] | limits})


def spans(table):
    return Intervals.of(times(table.start_utc), times(table.end_utc))


def under(run, folder, cache, **settings):
    """A prediction whose attitude is the plan's AEM."""
    attitude = {"law": "aem", "file": run.folder / "attitude.aem"}
    return glare.leop(
        write_mission(folder, "under.toml", **settings | {"attitude": attitude}), out="under", cache=cache
    )


@pytest.fixture(scope="module")
def single(tmp_path_factory, cache):
    file = mission(folder := tmp_path_factory.mktemp("avoid"))
    return glare.avoid(file, out=folder / "out", cache=cache), *fly(file, cache)


def test_the_margin_holds_between_samples_where_one_head_takes_over_from_another(tmp_path, cache):
    three_heads = {"trackers": IMAGER["trackers"], "min_trackers": 2, "days": 0.4}
    orbit = IMAGER["orbit"] | {"epoch": "2026-05-13T06:00:00"}
    job, flight = fly(write_mission(tmp_path, **SINGLE | three_heads | {"orbit": orbit}), cache)
    drafter = Drafter.of(job, flight)
    assert len(drafter.excursions) >= 4
    flown = with_excursions(flight, drafter.excursions)
    scene = flown.at(np.concatenate([np.arange(each.start, each.end, 0.25) for each in drafter.excursions]))
    assert drafter.avoider.sensors.margin_deg(scene, scene.attitude).min() >= 0.5


def test_no_blind_time_is_left(single, tmp_path, cache, command):
    run, *_ = single
    assert run.manifest["figures"]["blind_share_before"] > 0.05
    assert (run.alerts, len(run["manoeuvres"]) >= 14, run["manoeuvres"].least_margin_deg.min() >= 0.5) == (
        [],
        True,
        True,
    )
    predicted = under(run, tmp_path, cache, **SINGLE)
    assert (len(predicted["blind_time"]), [w for w in predicted.warnings if "AEM" in w]) == (0, [])
    assert command("report", run.folder, "--out", "page.html").status == 0
    assert command("export", run.folder, "--format", "ics").status == 0


@pytest.mark.usefixtures("java")
def test_orekit_finds_none_either(single):
    from org.orekit.files.ccsds.ndm import ParserBuilder

    run, job, _ = single
    aem = ParserBuilder().buildAemParser().parseMessage(data_source("aem", (run.folder / "attitude.aem").read_bytes()))
    made, axis = oracle.propagator(job.state), job.mission.trackers[0].body_boresight
    made.propagate(oracle.to_date(job.start + 1))
    made.setAttitudeProvider(aem.getSatellites().get("UNKNOWN").getAttitudeProvider())
    limits = {"Moon": 18, "Sun": 35, "Earth": 28}
    detectors = {name: oracle.in_cone(name, axis, angle) for name, angle in limits.items()}
    detectors |= {
        "wider": oracle.in_cone("Moon", axis, 19.5),
        "hidden": oracle.eclipse("Moon", MOON_RADIUS_M).withUmbra(),
    }
    found = oracle.negative_spans(made, detectors, job.stop - 1200, 10)
    assert {name: len(found[name]) for name in limits} == dict.fromkeys(limits, 0)
    assert len(found["wider"]) >= 14  # so it does follow the AEM, and the Moon


def test_each_offset_is_the_least(single):
    run, job, flight = single
    axis = np.array(job.mission.trackers[0].body_boresight)
    across = unit(np.cross(axis, [0, 0, 1]))
    bearings = Rotation.from_rotvec(np.outer(np.arange(0, 360, 3), axis), degrees=True).apply(across)
    angles = np.arange(0, 30, 0.1)
    tried = Rotation.from_rotvec((angles[:, None, None] * bearings).reshape(-1, 3), degrees=True).apply(axis)
    for row in run["manoeuvres"].itertuples():
        scene = flight.at(np.linspace(times(row.hold_start_utc), times(row.hold_end_utc), 60))
        moon = np.einsum("nij,ni->nj", scene.attitude, unit(scene.to_moon))
        clear = (tried @ moon.T).max(axis=1) < np.cos(np.radians(18.5))
        assert row.offset_deg == pytest.approx(angles[clear.argmax() // len(bearings)], abs=0.5)


def test_slews_keep_to_the_rate_and_the_torque(single):
    run, job, _ = single
    [segment] = aem_history((run.folder / "attitude.aem").read_bytes(), CLOCK).segments
    attitude, steps = Rotation.from_quat(segment.quaternions), np.diff(segment.times)[:, None]
    rates, inertia = (
        (attitude[:-1].inv() * attitude[1:]).as_rotvec() / steps,
        np.array(job.mission.spacecraft.inertia_kg_m2),
    )
    torques = inertia * np.gradient(rates, segment.times[:-1] + steps[:, 0] / 2, axis=0) + np.cross(
        rates, inertia * rates
    )
    assert 0.2 < np.degrees(np.linalg.norm(rates, axis=1)).max() <= 0.8
    assert 0.1 < np.abs(torques).max() <= 0.15


def test_an_outage_that_needs_too_much_is_left_and_named(single, tmp_path, command):
    whole = single[0]["manoeuvres"]
    most = float(whole.offset_deg.median())
    outcome = command("avoid", mission(tmp_path, max_offset_deg=most))
    run = glare.open_run("outputs/imager/avoid")
    left, over = run["outages_left"], whole[whole.offset_deg > most]
    assert (outcome.status, set(left.cause), len(run["manoeuvres"])) == (3, {"offset"}, len(whole) - len(over))
    assert left.offset_deg.to_numpy() == pytest.approx(over.offset_deg, abs=0.2)
    assert f"is left. It would take an offset of {left.offset_deg[0]:.1f}°" in outcome.err


def test_the_payloads_time_comes_first_and_short_outages_are_ridden_out(single, tmp_path, cache):
    third = single[0]["manoeuvres"].iloc[3]
    nominal = [{"start": third.hold_start_utc.isoformat(), "end": third.hold_end_utc.isoformat(), "name": "strip 12"}]
    run = glare.avoid(mission(tmp_path, nominal=nominal), cache=cache)
    assert (
        run["outages_left"].cause.tolist(),
        'conflicts with the payload\'s nominal time "strip 12"' in run.alerts[0],
    ) == (["payload"], True)
    assert not len(spans(run["manoeuvres"]).overlapping(times(third.start_utc), times(third.end_utc)))
    run = glare.avoid(mission(tmp_path, max_outage_s=900), cache=cache)
    assert (run.alerts, len(run["manoeuvres"]), set(run["outages_left"].cause)) == ([], 0, {"short"})


def test_slow_slews_hold_one_offset_and_sigmas_widen_it(single, tmp_path, cache):
    run = glare.avoid(mission(tmp_path, max_rate_deg_s=0.072, axis=[1, 0, 0], max_offset_deg=60), cache=cache)
    held = run["manoeuvres"]
    assert (held.outages.max() > 1, held.axis_x.abs().min(), held.peak_rate_deg_s.max() <= 0.072) == (True, 1, True)
    wide, usual = glare.avoid(mission(tmp_path, sigmas=10), cache=cache)["manoeuvres"], single[0]["manoeuvres"]
    assert (wide.hold_end_utc > usual.hold_end_utc)[1:-1].all()


@pytest.mark.parametrize(("scale", "said"), [(0.9, "too few heads"), (3, "max_offset_deg|needs .* of the torque")])
def test_the_proof_reads_the_aem(single, scale, said):
    _, job, flight = single
    draft = Drafter.of(job, flight).draft()
    spoilt = replace(draft, excursions=[replace(each, turn_deg=scale * each.turn_deg) for each in draft.excursions])
    with pytest.raises(NeedsAttention, match=said):
        avoidance.prove_file(draft, aem_history(attitude_file(job, spoilt), CLOCK))


def test_missing_keys_are_named(tmp_path, command):
    outcome = command("avoid", write_mission(tmp_path, spacecraft={"inertia_kg_m2": None}))
    assert (outcome.status, "[avoidance]" in outcome.err, "inertia_kg_m2" in outcome.err) == (2, True, True)


ORBITS = [keplerian("2016-05-14T00:00:00", *each) for each in ((600, 97.8, 25), (1200, 52, 200), (9000, 20, 80, 0.3))]
LAWS = [{"law": "nadir"}, {"law": "sun", "secondary": "normal"}, {"law": "inertial", "direction": [1, 2, 0.5]}]


@pytest.mark.parametrize("seed", range(12))
def test_any_plan_is_proved_or_says_what_it_leaves(tmp_path, cache, seed):
    rng = np.random.default_rng(seed)
    heads = [
        {"name": str(index), "boresight": (rng.normal(size=3) - [0, 0, 1]).tolist()}
        | dict(
            zip(
                ("moon_exclusion_deg", "sun_exclusion_deg", "earth_exclusion_deg"),
                rng.uniform([10, 25, 5], [30, 50, 25]).tolist(),
                strict=True,
            )
        )
        for index in range(rng.integers(1, 4))
    ]
    limits = {
        "max_offset_deg": rng.uniform(10, 90),
        "max_rate_deg_s": rng.uniform(0.1, 2),
        "margin_deg": rng.uniform(0, 2),
        "axis": [None, None, [1, 0, 0]][rng.integers(3)],
        "max_outage_s": [0, 120][rng.integers(2)],
    }
    settings = NO_STRATEGY | {"orbit": ORBITS[seed % 3], "days": 0.25, "precise_days": 1, "trackers": heads}
    settings |= {
        "attitude": LAWS[seed // 3 % 3],
        "min_trackers": int(rng.integers(1, len(heads) + 1)),
        "avoidance": limits,
    }
    file = write_mission(tmp_path, **settings, spacecraft={"slew_torque_n_m": [rng.uniform(0.003, 0.1)] * 3})
    run, (job, flight) = glare.avoid(file, cache=cache), fly(file, cache)

    left, flown = run["outages_left"], spans(run["manoeuvres"])
    assert bool(run.alerts) == (left.cause != "short").any()
    assert (left[left.cause == "short"].duration_s <= limits["max_outage_s"]).all()
    assert (left[left.cause == "offset"].offset_deg > limits["max_offset_deg"]).all()
    instants = np.arange(job.start + 1, job.stop, 3.0)
    scene, quaternions = flight.at(instants), run.attitude(CLOCK.to_utc(instants))[["qx", "qy", "qz", "qw"]]
    body, margins = Rotation.from_quat(quaternions.to_numpy().copy()), []
    for head in heads:
        axis = body.apply(unit(np.array(head["boresight"])))
        moon = np.where(scene.moon_top_over_limb_deg < 0, 180, angle_deg(axis, scene.to_moon))
        sun = np.where(scene.sun_over_limb_deg + scene.sun_radius_deg < 0, 180, angle_deg(axis, scene.to_sun))
        angles = {"moon": moon, "sun": sun, "earth": limb_clearance_deg(scene.position, axis, scene.pole)}
        margins.append(np.min([angle - head[f"{name}_exclusion_deg"] for name, angle in angles.items()], axis=0))
    margin = np.sort(margins, axis=0)[-settings["min_trackers"]]
    assert ((margin < 0) == spans(left).contains(instants)).all()
    # The excursion that a plan opens in may start from inside an outage.
    chosen = flown[flown.starts > job.start + 1]
    assert margin[chosen.contains(instants)].min(initial=9) > limits["margin_deg"] - 0.01
    offsets = np.degrees((Rotation.from_matrix(scene.attitude).inv() * body).magnitude())
    assert (offsets <= np.where(flown.contains(instants), limits["max_offset_deg"], 0) + 0.02).all()

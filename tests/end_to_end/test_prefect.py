"""The deployments of prefect.yaml, on a real server and a real worker, started as `make serve` starts them."""

import html
import json
import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
from builders import EXAMPLE, MISSION, ORBITS, ROOT, write, write_mission
from processes import ENVIRONMENT, PROMPT_PREFECT, background, eventually, free_port

import glare
from glare.operations.serving.api import api_client

HOSTILE = "*x* <b>[y](z)"


class Site:
    def __init__(self, folder, port):
        self.folder, url = folder, f"http://127.0.0.1:{port}/api"
        self.api = api_client(url)
        settings = {
            "PORT": str(port),
            "PREFECT_API_URL": url,
            "PREFECT_HOME": str(folder / ".prefect"),
            "DO_NOT_TRACK": "1",
        }
        self.environment = ENVIRONMENT | settings | PROMPT_PREFECT

    def post(self, path, **body):
        return self.api.post(path, json=body).raise_for_status().json()

    def start(self, name, overdue_days=0, **parameters):
        deployment = self.api.get(f"/deployments/name/{name}/{name}").raise_for_status().json()
        due = datetime.now(UTC) - timedelta(days=overdue_days)
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due.isoformat()}}
        return self.post(f"/deployments/{deployment['id']}/create_flow_run", parameters=parameters, state=state)["id"]

    def ending(self, run):
        def final():
            state = self.api.get(f"/flow_runs/{run}").json()["state"]
            return state["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and state

        return eventually(final, "a flow run")

    def run(self, name, expected="COMPLETED", **parameters):
        run = self.start(name, **parameters)
        assert self.ending(run)["type"] == expected, (self.folder / "serve.log").read_text()[-4000:]
        return run

    def tasks(self, run, last):
        def recorded():
            found = {
                each["name"][:-4]: each for each in self.post("/task_runs/filter", flow_runs={"id": {"any_": [run]}})
            }
            return found.get(last, {}).get("state_type") in ("COMPLETED", "FAILED") and found

        return eventually(recorded, "the task runs")

    def artifact(self, key):
        return self.api.get(f"/artifacts/{key}/latest").raise_for_status().json()["data"]

    def events(self, name):
        return eventually(lambda: self.post("/events/filter", filter={"event": {"name": [name]}})["events"], name, 60)


@pytest.fixture(scope="module")
def site(tmp_path_factory, cache):
    made = Site(tmp_path_factory.mktemp("site"), free_port())
    shutil.copytree(ROOT / "flows", made.folder / "flows")
    shutil.copytree(EXAMPLE, made.folder / "examples/microscope")
    shutil.copy(ROOT / "prefect.yaml", made.folder)
    cache.mkdir(exist_ok=True)
    (made.folder / "ephemeris_cache").symlink_to(cache)
    log = made.folder / "serve.log"
    with background(["bash", "flows/serve.sh"], log, cwd=made.folder, env=made.environment) as process:
        eventually(lambda: process.poll() is not None or "started!" in log.read_text(), "the worker")
        assert process.poll() is None, log.read_text()
        yield made


def test_leop_then_restitution_then_tcg_import(site, leop):
    deployments = {each["name"]: each for each in site.post("/deployments/filter")}
    crons = {name: [entry["schedule"]["cron"] for entry in each["schedules"]] for name, each in deployments.items()}
    assert crons == {
        "leop": [],
        "restitution": ["0 6 * * 1,4"],
        "tcg-import": ["0 8 * * 4"],
        "mount": [],
        "plan": [],
        "avoid": [],
        "check": [],
        "calibrate": [],
        "targets": [],
    }
    assert deployments["tcg-import"]["parameter_openapi_schema"]["properties"]["strategy"]["enum"] == [
        "cnes",
        "optimal",
    ]
    for each in deployments.values():  # so that the hour at which this test runs does not matter
        site.api.post(f"/deployments/{each['id']}/pause_deployment").raise_for_status()
    outputs = site.folder / "outputs/microscope"

    tasks = site.tasks(site.run("leop"), "Draw the report")
    assert {"Read the orbit", "Propagate", "Find the Moon passages", "Publish"} <= tasks.keys()
    first = glare.open_run(outputs / "prediction")
    for name in leop.tables:
        pd.testing.assert_frame_equal(first[name], leop[name])
    assert [
        row["passage_id"] for row in json.loads(site.artifact("microscope-passages"))
    ] == leop.passages.passage_id.tolist()

    # Two at once, under a tolerance that the real drift exceeds: one publishes, and the other finds nothing new.
    # A third, as from before the machine slept, gives way to them.
    shutil.copy(ORBITS / "2017-03-06.opm", site.folder / "inbox")
    (site.folder / "examples/microscope/mission.toml").write_text(
        MISSION.read_text() + "[restitution]\ndrift_tolerance_s = 5\n"
    )
    started = [site.start("restitution", overdue_days) for overdue_days in (0, 0, 30)]
    assert [site.ending(run)["type"] for run in started] == ["COMPLETED", "COMPLETED", "CANCELLED"]
    second = glare.open_run(outputs / "prediction")
    assert second.manifest["run"][:4] == "0002"
    assert [row["status"] for row in json.loads(site.artifact("microscope-drift"))] == second["drift"].status.tolist()
    [alert] = site.events("glare.drift.alert")
    assert (alert["resource"]["prefect.resource.id"], alert["payload"]["messages"]) == (
        "glare.mission.microscope",
        second.alerts,
    )

    site.run("tcg-import")
    assert glare.open_run(outputs / "tcg")["pauses"].passage_id.tolist() == [1165]
    assert json.loads(site.artifact("microscope-pauses"))[0]["passage_id"] == 1165
    assert all((outputs / kind / "report.html").is_file() for kind in ("prediction", "tcg"))

    refused = site.run("tcg-import", "FAILED", keep_out_deg=21)
    assert site.tasks(refused, "Replay and prove")["Replay and prove"]["run_count"] == 1  # no retry will mend it
    assert "fails its proof" in site.events("glare.plan.refused")[0]["payload"]["messages"][0]


CALLS = """
import sys
from pathlib import Path
from glare import tasks
from glare.errors import InputError, PassingFault
from glare.flows.restitution import restitution
from glare.flows.tcg_import import tcg_import
from glare.flows.uses import avoid, calibrate, check, mount, targets
from prefect import flow

mount(sys.argv[1])
avoid(sys.argv[1])
check(sys.argv[1], "outputs/advice/avoid/latest/attitude.aem")
calibrate(sys.argv[1], "flags.csv")
targets(sys.argv[1], "stars.csv")
options = {"start": "2017-03-06 10:00", "trial": True, "initial_law": "inertial", "initial_phase_deg": 30, "days": 1}
tcg_import(sys.argv[2], interface=sys.argv[3], orbit=sys.argv[4], out="trials", **options)

for minute in (10, 10, 20):
    Path("tasks.csv").write_text(f"name,start_utc,duration_s,ra_deg,dec_deg\\nVega,2016-10-27T02:{minute},60,279,39")
    restitution("tasked.toml", sys.argv[5], leop_first=True, plan_days=0.15)

tasks.RETRY_DELAYS_S[:] = [0, 0, 0]
faults = [InputError("bad"), OSError("flaky disk"), PassingFault("full disk")]

def stage():
    raise faults.pop()

print(flow(lambda: tasks.as_task("stage", stage), name="faults")(return_state=True).message, faults)
"""


@pytest.fixture(scope="module")
def called(site, interface):
    """What `CALLS` prints. Its flows share one process, since each takes seconds to import Prefect and start Java."""
    limits = {"max_offset_deg": 1, "max_rate_deg_s": 0.1}
    short = {"orbit": ORBITS / "2016-10-27.opm", "days": 0.2, "precise_days": 0.5, "attitude": {"law": "nadir"}}
    file = str(write_mission(site.folder, "advice.toml", name="advice", avoidance=limits, **short))
    (site.folder / "stars.csv").write_text("name,ra_deg,dec_deg\nVega,279.23,38.78\n")
    rows = [f"2016-10-27T01:{minute:02}:00,1" for minute in range(60)]
    (site.folder / "flags.csv").write_text("\n".join(["utc,STR1", *rows]), encoding="utf-8")
    agile = {"slew_torque_n_m": [0.5] * 3, "max_rate_deg_s": 2}
    tasked = short | {"attitude": {"law": "nadir", "tasks": "tasks.csv"}, "spacecraft": agile}
    write_mission(site.folder, "tasked.toml", name="tasked", moon=None, science=None, auxiliary=None, **tasked)
    arguments = [sys.executable, "-c", CALLS, file, MISSION, interface, ORBITS / "2017-03-06.opm", short["orbit"]]
    done = subprocess.run(arguments, cwd=site.folder, env=site.environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stdout


def test_only_a_passing_fault_is_retried(called):
    assert called.strip().endswith("InputError: bad []")


def test_a_plan_follows_the_first_prediction_and_changed_tasks_and_nothing_else(site, called):
    predictions, plans = (sorted(site.folder.glob(f"outputs/tasked/{kind}/runs/*")) for kind in ("prediction", "plan"))
    assert len(predictions) == 2
    assert [glare.open_run(each)["tasks"].start_utc[0].minute for each in plans] == [10, 20]


def test_advice_and_a_trial_as_flows(site, called):
    for name in ("mount", "avoid", "check", "calibrate", "targets"):
        assert (site.folder / "outputs/advice" / name / "report.html").is_file()
    assert "coverage" in [row["check"] for row in json.loads(site.artifact("advice-checks"))]
    assert "reacquire_s" in [row["key"] for row in json.loads(site.artifact("advice-calibration"))]
    assert "Vega" in site.artifact("advice-target-summary")
    [manifest] = (glare.open_run(folder).manifest for folder in site.folder.glob("trials/runs/*"))
    assert (manifest["trial"], manifest["span"]["start_utc"][:16]) == (True, "2017-03-06T10:00")


def test_a_fleet_through_prefect_dask_keeps_names_as_text(site):
    short = {"orbit": ORBITS / "2016-10-27.opm", "days": 0.5, "precise_days": 0.5}
    files = [
        str(write_mission(site.folder, f"{n}.toml", name=name, **short)) for n, name in enumerate((HOSTILE, "second"))
    ]
    run = site.run("leop", mission=files[0], fleet=files[1:], workers=1, out="fleet")
    assert "Predict one mission" in site.tasks(run, "Predict one mission")
    assert len(list(site.folder.glob("fleet/*/prediction/latest"))) == 2
    summaries = site.post(
        "/artifacts/filter", artifacts={"flow_run_id": {"any_": [run]}, "type": {"any_": ["markdown"]}}
    )
    [heading] = {each["data"].splitlines()[0] for each in summaries} - {"# second"}
    assert html.unescape(heading) == f"# {HOSTILE}"
    assert not set(heading) & set("*<[(")


RELEASED = """
import runpy, sys

for name, *arguments in (line.split() for line in sys.stdin):
    sys.argv = [name, *arguments]
    try:
        runpy.run_path(name, run_name="__main__")
    except SystemExit as ending:
        print("status", ending.code, flush=True)
"""


def test_copies_of_the_released_flows_run_and_tell_of_a_damaged_orbit(site, tmp_path, cache):
    shutil.copytree(ROOT / "tests/released_flows", tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "flows", tmp_path / "flows")
    write_mission(tmp_path, name="copied", orbit=ORBITS / "2017-03-06.opm", days=70, precise_days=1)
    write(tmp_path / "broken.toml", "name =")
    (tmp_path / "ephemeris_cache").symlink_to(cache)
    (tmp_path / "inbox").mkdir()
    good = shutil.copy(ORBITS / "2017-04-03.opm", tmp_path / "inbox")
    write(tmp_path / "inbox/newer.opm", Path(good).read_text()[:-60])
    commands = """\
        leop.py mission.toml
        restitution.py mission.toml
        restitution.py mission.toml
        flows/restitution.py mission.toml
        tcg_import.py mission.toml --days 1
        flows/tcg_import.py mission.toml --days 1 --trial
        tcg_import.py broken.toml"""
    done = subprocess.run(
        [sys.executable, "-c", RELEASED], input=commands, env=site.environment, capture_output=True, text=True
    )
    assert re.findall(r"status (\d)", done.stdout) == ["0"] * 6 + ["2"], done.stderr[-4000:]
    assert glare.open_run("outputs/copied/prediction").manifest["run"][:4] == "0002"
    assert glare.open_run("outputs/copied/tcg").manifest["orbit"]["epoch_utc"].startswith("2017-04-03")
    # A trial leaves the page and the artifacts of the plan on board alone.
    [plan, trial] = sorted(Path("outputs/copied/tcg/runs").iterdir())
    assert plan.name in Path("outputs/copied/tcg/report.html").read_text()
    assert (trial / "report.html").is_file()
    assert site.artifact("copied-tcg-summary") != site.artifact("copied-trial-tcg-summary")

    def told(event, mission):
        return [each["payload"]["messages"] for each in site.events(event) if each["payload"]["mission"] == mission]

    eventually(lambda: told("glare.plan.refused", "broken.toml"), "the last event")
    # Once for the update that published, once for each that had nothing to publish, and once for each plan.
    assert ["newer.opm" in message for [message] in told("glare.orbit.refused", "copied")] == [True] * 5


HOLDER = """
import sys, time
from pathlib import Path
from glare import tasks
from prefect import flow

@flow(flow_run_name=sys.argv[1])
def hold():
    with tasks.one_at_a_time(Path("mission.toml")):
        Path(f"{sys.argv[1]}.in").touch()
        while not Path(f"{sys.argv[1]}.out").exists():
            time.sleep(0.05)

hold()
"""


def test_a_flow_logs_which_one_it_waits_for_and_goes_on_when_that_one_is_killed(site, tmp_path):
    write_mission(tmp_path, name="shared")

    def start(name):
        return background([sys.executable, "-c", HOLDER, name], tmp_path / f"{name}.log", env=site.environment)

    def log_of(name):
        runs = [run["id"] for run in site.post("/flow_runs/filter", flow_runs={"name": {"any_": [name]}})]
        lines = site.post("/logs/filter", logs={"flow_run_id": {"any_": runs}}) if runs else []
        return "\n".join(line["message"] for line in lines)

    (tmp_path / "second.out").touch()
    with start("first") as first:
        eventually((tmp_path / "first.in").exists, "the first flow to take the lock")
        with start("second") as second:
            eventually(lambda: 'flow of shared to end: the flow run "first"' in log_of("second"), "the warning")
            assert not (tmp_path / "second.in").exists()
            first.kill()
            assert second.wait(300) == 0

"""`glare serve`, from a wheel, as someone who has no checkout uses it."""

import json
import os
import re
import shlex
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import httpx
import psutil
import pytest
import yaml
from builders import ROOT, write
from celestrak import ORBIT_PATH, WEATHER_PATH, in_place_of_celestrak, omm
from filelock import FileLock
from processes import ENVIRONMENT, PROMPT_PREFECT, background, eventually, free_port, is_alive

import glare
from glare.operations.serving import watch
from glare.operations.serving.api import Login, api_client
from glare.runs.store import Store

PAGE = (ROOT / "docs/unattended.md").read_text(encoding="utf-8")
AGILE = "inertia_kg_m2 = [1, 1, 1]\nslew_torque_n_m = [0.01, 0.01, 0.01]\nmax_rate_deg_s = 2\n"
TASKS = 'tasks = "tasks.csv"'
LOGIN = "operator:a password"
SETTINGS = f"""PREFECT_SERVER_API_AUTH_STRING="{LOGIN}"
PREFECT_API_AUTH_STRING="{LOGIN}"
PREFECT_SERVER_CSRF_PROTECTION_ENABLED=true
"""


def quoted(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def run(*arguments, **options):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stdout


@pytest.fixture
def site(monkeypatch, tmp_path):
    with in_place_of_celestrak(monkeypatch, tmp_path) as made:
        yield made


def test_from_a_wheel_and_a_catalogue_number_to_a_notification_through_a_long_stop(tmp_path, cache, site):
    """The walk-through, behind a login and CSRF protection, with a Ctrl-C in mid-course and a backlog after it."""

    def options():
        ours = {key: os.environ[key] for key in ("GLARE_CELESTRAK_URL", "GLARE_NOW", "XDG_STATE_HOME")}
        ours |= {"PYTHONPATH": str(tmp_path / "site"), "WEBHOOK_URL": f"{site.url}/hook"} | PROMPT_PREFECT
        return {"cwd": empty, "env": {k: v for k, v in ENVIRONMENT.items() if not k.startswith("PREFECT")} | ours}

    @contextmanager
    def serving(name):
        log = tmp_path / f"{name}.log"
        with background([sys.executable, program, *serve[1:], "--port", str(port)], log, **options()) as process:

            def says(text):
                eventually(lambda: process.poll() is not None or text in log.read_text(), text)
                assert text in log.read_text(), log.read_text()

            yield process, says

    def post(path, **body):
        return api.post(path, json=body).raise_for_status().json()

    def scheduled(name, days):
        deployment = api.get(f"/deployments/name/{name}/{name}").raise_for_status().json()["id"]
        details = {"scheduled_time": (datetime.now(UTC) + timedelta(days=days)).isoformat()}
        state = {"type": "SCHEDULED", "state_details": details}
        return post(f"/deployments/{deployment}/create_flow_run", state=state, name="stale")["id"]

    def ended(flow_run):
        found = api.get(f"/flow_runs/{flow_run}").raise_for_status().json()
        return found["state_type"] not in ("SCHEDULED", "PENDING", "RUNNING") and found["state_type"]

    run("-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", ROOT)
    run("-m", "pip", "install", "--no-deps", "--no-index", "--target", "site", *tmp_path.glob("dist/*.whl"))
    empty, program, port = tmp_path / "my 'missions'", tmp_path / "site/bin/glare", free_port()
    empty.mkdir()
    assert str(tmp_path / "site") in run("-c", "import glare; print(glare.__file__)", **options())
    url, (init, serve) = f"http://127.0.0.1:{port}/api", map(shlex.split, quoted("sh")[:2])
    api = api_client(url)
    api.auth = Login(url, LOGIN)

    run(program, *init[1:], **options())
    folder = empty / "my-sat"
    text, out = (folder / "mission.toml").read_text(), folder / "outputs/my-sat/prediction"
    assert all(line in text for line in quoted("toml")[0].splitlines())
    text = text.replace("[spacecraft]\n", f"[spacecraft]\n{AGILE}").replace('law = "nadir"', f'law = "nadir"\n{TASKS}')
    write(folder / "mission.toml", "precise_days = 1\n" + text.replace("days = 30", "days = 0.3"))
    write(folder / "tasks.csv", "name,start_utc,duration_s,ra_deg,dec_deg\nVega,2024-01-02T05:00,60,279.2,38.8\n")
    write(folder / ".env", SETTINGS)
    # Without their schedules, so that the hour at which this test runs does not matter.
    deployments = yaml.safe_load((folder / "prefect.yaml").read_text())
    deployments["deployments"] = [each | {"schedules": []} for each in deployments["deployments"]]
    write(folder / "prefect.yaml", yaml.safe_dump(deployments))
    cache.mkdir(exist_ok=True)
    (folder / "ephemeris_cache").symlink_to(cache)

    # The folder's lock holds the flow in mid-course, while it has the mission's lock.
    with Store(out, "prediction").locked(), serving("first") as (process, says):
        says("Starting restitution, to fetch")
        assert httpx.post(f"{url}/flows/filter", trust_env=False).status_code in (401, 403)
        backlog = {name: [scheduled(name, days) for days in (1, 2, 3)] for name in ("restitution", "plan")}
        run(
            "-c",
            *quoted("python"),
            cwd=folder,
            env=options()["env"] | {"PREFECT_API_URL": url, "PREFECT_HOME": str(tmp_path / "home")},
        )
        says("Another run is using")
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(300) == 0
        says("was cut short")
        eventually(lambda: not any(map(is_alive, children)), "the server, the worker and the flow to end")

    with closing(sqlite3.connect(folder / ".prefect/prefect.db")) as database, database:
        for column in ("expected_start_time", "next_scheduled_start_time"):
            earlier = f"datetime({column}, '-30 days') || '.000000'"
            database.execute(f"UPDATE flow_run SET {column} = {earlier} WHERE name = 'stale'")
        database.execute("UPDATE flow_run_state SET state_details = json_remove(state_details, '$.scheduled_time')")
    site.at(1.05)
    site.answers |= {ORBIT_PATH: omm(1), WEATHER_PATH: 500}

    with serving("second") as (process, says):
        says("Cancelled 4 overdue")
        for runs in backlog.values():
            assert [eventually(partial(ended, each), "a flow run") for each in runs] == [
                *["CANCELLED"] * 2,
                "COMPLETED",
            ]
        says("Waiting for the update")
        manifest = glare.open_run(out).manifest
        assert manifest["orbit"]["epoch_utc"].startswith("2024-01-02T00:00")
        assert manifest["inputs"]["space_weather"]["file"] == "fetched/space-weather.txt"
        plans = [glare.open_run(each) for each in sorted(folder.glob("outputs/my-sat/plan/runs/*"))]
        assert [each.manifest["orbit"] for each in plans] == [
            manifest["orbit"]
        ] * 2  # the update's own, and the stale one
        assert plans[0]["tasks"].name.tolist() == ["Vega"]
        assert [name for name in re.findall(r"`(my-sat/[^`]*)`", PAGE) if not (empty / name).exists()] == []

        def told():
            texts = (json.loads(each.body)["text"] for each in site.log if each.path == "/hook")
            return next((text for text in texts if text.startswith("my-sat: glare.fetch.failed\n")), None)

        assert "500 Internal Server Error" in eventually(told, "the notification", 120)
        assert [each.path for each in site.log if each.path != "/hook"] == [ORBIT_PATH, WEATHER_PATH] * 2

        write(folder / "inbox/dropped.json", omm(1.02))
        says("Starting restitution for")
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        eventually(lambda: not any(map(is_alive, children)), "the server and the worker to end by themselves")


def test_the_walk_through_without_a_server(site, command, monkeypatch):
    command(*shlex.split(quoted("sh")[0])[1:])
    (_, folder), *lines = map(shlex.split, quoted("sh")[2].splitlines())
    monkeypatch.chdir(folder)
    file = Path("mission.toml")
    write(file, "precise_days = 0\n" + file.read_text().replace("days = 30", "days = 0.2"))
    outcomes = [command(*line[1:]) for line in lines]
    assert [each.status for each in outcomes] == [0, 0, 0]
    assert "Nothing to publish" in outcomes[-1].out


def test_what_cannot_be_served_is_refused_before_anything_starts(command, tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_HOME", raising=False)

    def refusal(*arguments):
        outcome = command("serve", *arguments)
        assert outcome.status == 2
        return outcome.err

    assert "glare init" in refusal("--port", free_port())
    assert "out of range" in refusal("--port", 70_000)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "or choose another" in refusal("--port", taken.getsockname()[1])
    assert not list(tmp_path.iterdir())

    # A folder from before `init` wrote deployments gets them.
    command("init", "older")
    (tmp_path / "older/prefect.yaml").unlink()
    (tmp_path / "older/.prefect").mkdir()
    with FileLock(tmp_path / "older/.prefect/glare-serve.lock"):
        assert "another `glare serve`" in refusal("older", "--port", free_port())
    assert (tmp_path / "older/prefect.yaml").is_file()


def test_only_a_settled_new_file_starts_a_deployment_that_is_not_paused(tmp_path, monkeypatch):
    server = {"paused": False, "status": 200, "started": 0}

    def answer(request):
        server["started"] += request.method == "POST"
        return httpx.Response(server["status"], json={"paused": server["paused"]})

    api = httpx.Client(base_url="http://127.0.0.1", transport=httpx.MockTransport(answer))
    deployments = [{"id": "x", "tags": tags, "parameters": {"orbit": "."}} for tags in ([], [watch.TAG])]
    [watching] = watch.watchers(deployments, tmp_path)
    monkeypatch.setattr(watch, "SETTLE_S", 3600)
    write(tmp_path / "a.opm", "half")
    assert watching.poll(api) == []
    monkeypatch.setattr(watch, "SETTLE_S", 0)
    for mishap in ({"paused": True}, {"paused": False, "status": 503}):
        server.update(mishap)
        assert watching.poll(api) == []
    server.update(status=200)
    assert [watching.poll(api), watching.poll(api)] == [["a.opm"], []]
    write(tmp_path / ".b.opm", "on its way")
    assert watching.poll(api) == []
    write(tmp_path / "a.opm", "sent again")
    assert watching.poll(api) == ["a.opm"]
    (tmp_path / "a.opm").unlink()
    assert (watching.poll(api), server["started"]) == ([], 2)

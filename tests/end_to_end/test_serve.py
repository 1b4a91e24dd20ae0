"""`glare serve`, from a wheel, as someone who has no checkout uses it."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import httpx
import psutil
from builders import MISSION, ORBITS, ROOT, write
from filelock import FileLock
from processes import ENVIRONMENT, PROMPT_PREFECT, background, eventually, free_port, is_alive

import glare
from glare.operations.serving import watch
from glare.operations.serving.api import api_client
from glare.runs.store import Store


def test_from_a_wheel_in_an_empty_folder_through_a_ctrl_c(tmp_path, cache):
    def run(*arguments, **options):
        return subprocess.run(
            [sys.executable, *map(str, arguments)], capture_output=True, text=True, check=True, **options
        ).stdout

    @contextmanager
    def serving(name):
        log = tmp_path / f"{name}.log"
        with background([sys.executable, program, "serve", "--port", str(port)], log, **options) as process:

            def says(text):
                eventually(lambda: process.poll() is not None or text in log.read_text(), text)
                assert text in log.read_text(), log.read_text()

            yield process, says

    run("-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", ROOT)
    run("-m", "pip", "install", "--no-deps", "--no-index", "--target", "site", *tmp_path.glob("dist/*.whl"))
    folder, program, port = tmp_path / "my 'mission'", tmp_path / "site/bin/glare", free_port()
    folder.mkdir()
    ours = {"PYTHONPATH": str(tmp_path / "site")} | PROMPT_PREFECT
    options = {"cwd": folder, "env": {k: v for k, v in ENVIRONMENT.items() if not k.startswith("PREFECT")} | ours}
    assert str(tmp_path / "site") in run("-c", "import glare; print(glare.__file__)", **options)

    run(program, "init", **options)
    short = MISSION.read_text().replace("2016-04-26.opm", "2017-03-06.opm")
    write(folder / "mission.toml", short.replace("days = 735", "days = 30\nprecise_days = 1"))
    cache.mkdir(exist_ok=True)
    (folder / "ephemeris_cache").symlink_to(cache)
    out = folder / "outputs/microscope/prediction"

    # The folder's lock holds the flow in mid-course, while it has the mission's lock.
    with Store(out, "prediction").locked(), serving("first") as (process, says):
        write(folder / "inbox/new.opm", (ORBITS / "2017-04-03.opm").read_bytes())
        says("Another run is using")
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(300) == 0
        says("was cut short")
        eventually(lambda: not any(map(is_alive, children)), "the server, the worker and the flow to end")

    with serving("second") as (process, says):
        says("The dashboard is at")
        api = api_client(f"http://127.0.0.1:{port}/api")
        completed = {"flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}}
        eventually(
            lambda: api.post("/flow_runs/count", json=completed).raise_for_status().json(), "the flow to complete"
        )
        update = glare.open_run(out)
        assert (update.manifest["run"][:4], update.manifest["orbit"]["file"]) == ("0002", "inbox/new.opm")
        assert (out / "report.html").is_file()

        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        eventually(lambda: not any(map(is_alive, children)), "the server and the worker to end by themselves")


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

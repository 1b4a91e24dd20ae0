"""The backlog, the login and the inbox watcher, against a made-up Prefect API."""

from datetime import UTC, datetime, timedelta

import httpx

from glare.operations.fetching.status import SourceStatus, Status, write_status
from glare.operations.serving import backlog, watch
from glare.operations.serving.api import Login


def test_only_an_overdue_run_that_a_later_one_repeats_is_cancelled():
    def run(name, deployment, minutes, **parameters):
        due = (datetime.now(UTC) - timedelta(minutes=minutes)).isoformat()
        return {"id": name, "deployment_id": deployment, "parameters": parameters, "expected_start_time": due}

    def post(path, body):
        posted.append(path)
        return runs[body["offset"] :][: body["limit"]] if path.endswith("filter") else None

    stale = [run(f"old {hours}", "update", 60 * hours) for hours in range(1, 250)]
    kept = [run("a", "update", 1), run("b", "update", 2), run("own", "update", 900, force=True), run("c", "plan", 900)]
    runs, posted = kept + stale, []
    assert backlog.cancel_superseded(post, "glare") == (stale, kept)
    assert sum(path.endswith("set_state") for path in posted) == len(stale)


def test_a_csrf_token_that_has_expired_is_renewed():
    server = {"token": "first", "issued": 0}

    def answer(request):
        assert request.headers["Authorization"] == "Basic bWU6cGFzczp3b3Jk"
        if request.url.path == "/api/csrf-token":
            server["issued"] += 1
            return httpx.Response(200, json={"token": server["token"]})
        is_valid = request.headers.get("Prefect-Csrf-Token") == server["token"]
        return httpx.Response(200 if is_valid else 403, json={"detail": "Invalid CSRF token or client identifier."})

    url = "http://127.0.0.1/api"
    api = httpx.Client(base_url=url, auth=Login(url, "me:pass:word"), transport=httpx.MockTransport(answer))
    for token, issued in (("first", 1), ("first", 1), ("second", 2)):
        server["token"] = token
        assert api.post("/anything", json={}).is_success
        assert server["issued"] == issued


def test_an_orbit_that_an_update_fetched_for_itself_starts_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(watch, "SETTLE_S", 0)
    transport = httpx.MockTransport(lambda _: httpx.Response(200, json={"paused": False}))
    api, watching = (
        httpx.Client(base_url="http://127.0.0.1", transport=transport),
        watch.InboxWatcher({"id": "x"}, tmp_path / "inbox"),
    )
    for folder in ("inbox", "fetched"):
        (tmp_path / folder).mkdir()
    for name, for_update in (("a.json", True), ("b.json", False)):
        (tmp_path / "inbox" / name).touch()
        write_status(tmp_path, Status(orbit=SourceStatus(file=f"inbox/{name}", for_update=for_update)))
        assert watching.poll(api) == ([] if for_update else [name])

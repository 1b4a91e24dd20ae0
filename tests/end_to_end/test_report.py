import os
import re
import shutil

import pytest
from builders import ORBITS, ROOT, write_mission
from playwright.sync_api import sync_playwright

import glare

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
HOSTILE = '<img src=x onerror="document.title=1">$\\frac$'


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None and not os.environ.get("GLARE_REQUIRE_BROWSER"):
        pytest.skip("no Chromium on PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=quiet)


@pytest.fixture
def opened(browser):
    """Opens a run's report offline, and checks that every figure is drawn and that nothing else is asked for."""

    def open_report(run, figures):
        file, problems = run.report().resolve(), []
        assert file.stat().st_size < 5e6
        page = browser.new_context(offline=True).new_page()
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda request: (
                request.url != file.as_uri() and request.url[:5] != "data:" and problems.append(request.url)
            ),
        )
        page.goto(file.as_uri())
        drawn = page.eval_on_selector_all(
            "figure svg",
            "all => all.map(svg => [svg.clientWidth, svg.clientHeight, "
            "[...svg.querySelectorAll('path[clip-path]')].filter(path => path.getTotalLength() > 5).length"
            " + 4 * svg.querySelectorAll('image').length])",
        )
        assert len(drawn) == figures
        assert all(width > 200 and height > 50 and strokes >= 4 for width, height, strokes in drawn), drawn
        assert not problems
        return page

    return open_report


def test_the_prediction_report(opened, leop):
    page = opened(leop, 4 + 18)
    top = page.inner_text("header")
    assert all(said in top for said in ("Next Moon pause", "2016-08-18", "Left for science", "No warning"))
    assert leop.manifest["orbit"]["sha256"][:12] in page.inner_text(".inputs")
    assert page.pdf().startswith(b"%PDF")


def test_the_plan_report(opened, march):
    text = opened(march, 3).inner_text("body")
    assert all(said in text for said in ("Next pause", "Withdrawal", "Return", "STR2", "Auxiliary mode", "Warning."))


def test_the_report_of_a_mission_without_passages(opened, cache):
    assert "Downloading" in opened(glare.leop(ROOT / "examples/n3ss/mission.toml", cache=cache), 3).inner_text("body")


def test_the_imagers_tables_sort_and_filter(opened, cache):
    run = glare.leop(ROOT / "examples/imager/mission.toml", days=8, cache=cache)
    page, passes = opened(run, 4), run["station_passes"]
    text = page.inner_text("body")
    assert text.index("Fewer than 2 trackers clear") < text.index("Time blind") < text.index("Blinding")
    assert "Moon passages" not in text
    assert "STR3\ttracker\tlooks along body axis (0.000, 0.225, -0.974)" in page.inner_text(".configuration")
    listing = page.locator(".listing", has=page.get_by_role("heading", name="Station passes"))

    def elevations():
        return [float(cell) for cell in listing.locator("tbody tr:not([hidden]) td:nth-child(6)").all_inner_texts()]

    rounded = [float(f"{value:.1f}") for value in passes.max_elevation_deg]
    assert elevations() == rounded
    for descending in (False, True):
        listing.get_by_role("button", name="Elevation").click()
        assert elevations() == sorted(rounded, reverse=descending)
    listing.get_by_role("searchbox").fill("kiruna 2026-04-03")
    on_the_day = sum("04-03" in f"{row.rise_utc.round('s')}{row.set_utc.round('s')}" for row in passes.itertuples())
    assert 0 < len(elevations()) == on_the_day
    assert listing.locator("output").inner_text() == f"{on_the_day} of {len(passes)} rows match."


def test_a_table_that_does_not_fit_says_so(leop, monkeypatch):
    monkeypatch.setattr("glare.runs.report._TABLE_BYTES", 6000)
    assert re.search(r"Only the first \d+ of 36 rows fit", leop.report().read_text())


def test_names_stay_text(opened, tmp_path, cache):
    trackers = [{"name": HOSTILE, "boresight": [-1, 0, 0]}, {"name": "</text><script>", "boresight": [-1, 0.01, 0]}]
    file = write_mission(tmp_path, name=HOSTILE, orbit=ORBITS / "2017-03-06.opm", days=14, trackers=trackers)
    prediction = glare.leop(file, cache=cache)
    plan = glare.tcg(file, prediction.folder / "moon_passages.parquet", ORBITS / "2017-03-06.opm", cache=cache)
    for run, figures in ((prediction, 5), (plan, 3)):
        page = opened(run, figures)
        assert page.inner_text("h1") == HOSTILE
        assert "</text><script>" in page.inner_text("body")
        assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)  # the page's own


def test_a_report_inside_a_run_leaves_it_verified(command, october, tmp_path):
    out = shutil.copytree(october.folder.parent.parent, tmp_path / "out", symlinks=True)
    for folder in (out, out / "latest"):
        assert command("report", folder).status == 0
        assert (folder / "report.html").is_file()
    assert command("verify", out).status == 0

"""A stand-in for CelesTrak on loopback, with the ways in which a server fails, and the files that it serves."""

import json
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from math import degrees, tau

from simulated import element_set, sets_of

FIRST_DAY = datetime(2024, 1, 1, tzinfo=UTC)  # the epoch of `simulated.element_set()`
NUMBER = 100_123  # which no TLE of five digits can hold
ORBIT_PATH = f"/NORAD/elements/gp.php?CATNR={NUMBER}&FORMAT=JSON"
WEATHER_PATH = "/SpaceData/SW-Last5Years.csv"


def omm(day, number=NUMBER, late_deg=0.0):
    """The satellite's element set, some days after the first, as CelesTrak's JSON."""
    [found] = sets_of(element_set(b_star=3e-4), [day])
    angles = {"INCLINATION": found.inclo, "RA_OF_ASC_NODE": found.nodeo, "ARG_OF_PERICENTER": found.argpo}
    record = {
        "OBJECT_NAME": f"STAND-IN {number}",
        "OBJECT_ID": f"2023-{number % 1000:03}A",
        "EPOCH": f"{FIRST_DAY + timedelta(days=day):%Y-%m-%dT%H:%M:%S.%f}",
        "MEAN_MOTION": found.no_kozai * 1440 / tau,
        "ECCENTRICITY": found.ecco,
        **{key: degrees(angle) for key, angle in angles.items()},
        "MEAN_ANOMALY": degrees(found.mo) - late_deg,
        "EPHEMERIS_TYPE": 0,
        "NORAD_CAT_ID": number,
        "BSTAR": found.bstar,
    }
    return json.dumps([record]).encode()


def weather(day, f107=150):
    """CelesTrak's CSV, observed until the eve of that day, with 45 days of forecast."""
    rows = ["DATE,AP_AVG,F10.7_OBS,F10.7_DATA_TYPE,F10.7_OBS_CENTER81"]
    for each in range(-120, day + 45):
        rows.append(f"{date(2024, 1, 1) + timedelta(days=each)},10,{f107},{'OBS' if each < day else 'PRD'},{f107}")
    return ("\r\n".join(rows) + "\r\n").encode()


@dataclass
class Request:
    time: datetime
    path: str
    answer: object  # a status, or the name of a mishap
    headers: dict
    body: bytes = b""


@dataclass
class StandIn:
    """`answers` has for each path the bytes to serve, a status, or the name of a mishap."""

    url: str = ""
    now: datetime = FIRST_DAY  # for the log
    answers: dict = field(default_factory=dict)
    log: list = field(default_factory=list)
    closing: threading.Event = field(default_factory=threading.Event)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site = self.server.site
        answer = site.answers.get(self.path, 404)
        site.log.append(Request(site.now, self.path, 200 if isinstance(answer, bytes) else answer, dict(self.headers)))
        with suppress(ConnectionError):
            if isinstance(answer, bytes):
                self._send(200, answer)
            elif isinstance(answer, int):
                self._send(answer, b"Slow down, please.", Location=f"{site.url}/elsewhere?key=abcdefgh")
            elif answer == "html":
                self._send(200, b"<!DOCTYPE html>\n<html><body>Please log in.</body></html>")
            elif answer == "truncated":
                self._send(200, omm(0)[:100], length=len(omm(0)))
            elif answer == "stall":
                site.closing.wait()
            else:
                self._stream(*{"drip": (b" ", 0.02), "endless": (b" " * 65536, 0)}[answer])

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.site.log.append(Request(self.server.site.now, self.path, 200, dict(self.headers), body))
        self._send(200, b"")

    def _send(self, status, body, length=None, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": length or len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def _stream(self, part, pause_s):
        self.send_response(200)
        self.end_headers()
        while not self.server.site.closing.wait(pause_s):
            self.wfile.write(part)

    def log_message(self, *_):
        pass


@contextmanager
def stand_in():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.site = site = StandIn(f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            site.closing.set()
            server.shutdown()


@contextmanager
def in_place_of_celestrak(monkeypatch, folder):
    """The stand-in, as glare's mirror of CelesTrak. Its `at` sets the date, in days after the first."""
    with stand_in() as site:
        monkeypatch.setenv("GLARE_CELESTRAK_URL", site.url)
        monkeypatch.setenv("XDG_STATE_HOME", str(folder / "state"))

        def at(day):
            site.now = FIRST_DAY + timedelta(days=day)
            monkeypatch.setenv("GLARE_NOW", f"{site.now:%Y-%m-%dT%H:%M:%S}")

        site.at = at
        at(0.25)
        site.answers |= {ORBIT_PATH: omm(0), WEATHER_PATH: weather(0)}
        yield site

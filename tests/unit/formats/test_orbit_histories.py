"""All that an orbit file holds: its past entries, and the track of an ephemeris."""

from dataclasses import astuple

import numpy as np
import orbit_samples as samples
import pytest
from builders import CLOCK, write
from independent import in_gcrf
from orbit_samples import EPOCH
from sgp4.api import Satrec

from glare import formats as readers
from glare.formats import read_history, read_orbit, read_track
from glare.orbit.cache import Cache
from glare.orbit.runtime import to_date
from glare.orbit.sgp4 import orekit_tle

TIME = CLOCK.time_of(EPOCH)


@pytest.fixture
def saved(tmp_path, cache):
    return lambda content: (write(tmp_path / "orbit.dat", content), Cache(cache))


def spans(track):
    return [(round((part.times[0] - TIME) / 60), round((part.times[-1] - TIME) / 60)) for part in track.segments]


def test_an_element_set_rebuilds_its_tle(saved, java):
    from org.orekit.propagation.analytical.tle import TLEPropagator

    elements = read_orbit(*saved(samples.tle())).element_set
    assert astuple(read_orbit(*saved(samples.MEAN["omm"])).element_set) == pytest.approx(astuple(elements), 1e-12, 0)
    later = TLEPropagator.selectExtrapolator(orekit_tle(elements)).getPVCoordinates(to_date(elements.epoch + 864e3))
    _, position, _ = Satrec.twoline2rv(*samples.tle().splitlines()).sgp4_tsince(14_400)
    assert list(later.getPosition().toArray()) == pytest.approx(1e3 * np.array(position), abs=0.1)
    assert read_orbit(*saved(samples.OPM)).element_set is None


def test_a_history_is_one_satellite_in_order_without_reissues(saved):
    days = ("070.00000000", "063.00000000", "070.00000001", "065.00000000")
    content = "".join(samples.tle(day=day) for day in days) + samples.tle(number="12345")
    found = read_history(*saved(content), "99001")
    assert [CLOCK.iso(state.epoch, "us")[5:] for state in found] == [
        "03-04T00:00:00.000000Z",
        "03-06T00:00:00.000000Z",
        "03-11T00:00:00.000864Z",
    ]


def test_a_second_reading_needs_no_java(saved, monkeypatch):
    file = saved(samples.oem())
    states, track = read_history(*file), read_track(*file)
    monkeypatch.setattr(readers.loading, "orekit", None)
    assert read_history(*file) == states
    assert (read_track(*file).segments[0].velocities_m_s == track.segments[0].velocities_m_s).all()
    assert read_track(*saved(samples.tle())) is None


@pytest.mark.parametrize("form", ["oem", "sp3", "eof", "ocm", "stk", "table"])
def test_a_track_is_in_gcrf(saved, form):
    last = read_track(*saved(samples.ALL[form])).segments[-1]
    expected = in_gcrf("ITRF" if form in samples.EARTH_FIXED else "GCRF", TIME, samples.STATE)
    assert last.times[-1] == pytest.approx(TIME, abs=1e-6)
    assert np.r_[last.positions_m[-1], last.velocities_m_s[-1]] == pytest.approx(expected, abs=1)


def test_a_track_keeps_predictions_and_is_cut_at_gaps_and_segment_bounds(saved):
    first = samples.oem(created=samples.date(5), minutes=[*range(10), *range(11, 20), *range(30, 41)])
    track = read_track(*saved(first + samples.oem(minutes=range(40, 50)).partition("TEST\n")[2]))
    assert spans(track) == [(0, 19), (30, 40), (40, 49)]
    assert track.segments[0].predicted.tolist() == [False] * 6 + [True] * 13


def test_a_track_is_cut_at_a_manoeuvre_that_the_file_does_not_mark(saved):
    rows = samples.flown(range(60), kick=(20.5, 0.3))
    assert spans(read_track(*saved(samples.oem(rows=rows)))) == [(0, 20), (21, 59)]
    assert spans(read_track(*saved(samples.oem(rows=samples.flown(range(60)))))) == [(0, 59)]

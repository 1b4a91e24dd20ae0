"""An ephemeris of many states is read in bulk, and gives what it would give state by state."""

import numpy as np
import orbit_samples as samples
import pytest
from builders import CLOCK

from glare.formats import messages
from glare.formats.checks import in_gcrf
from glare.formats.conventions import Basis
from glare.formats.pieces import Piece
from glare.orbit.coasting import arcs
from glare.orbit.following import followed
from glare.orbit.forces import Drag
from glare.orbit.state import Segment, Track

TIME = CLOCK.time_of(samples.EPOCH)


@pytest.fixture(scope="module")
def dense():
    shares, state = np.linspace(0, 1, 3001), np.array([samples.STATE])
    positions, velocities = arcs(state[:, :3], state[:, 3:], np.array([1500.0]), shares)
    return Segment(TIME + 1500 * shares, positions[0], velocities[0], np.zeros(len(shares), bool))


@pytest.mark.parametrize("frame", ["EME2000", "TEME", "ITRF"])
def test_a_frame_that_is_interpolated(java, dense, frame):
    piece = Piece.of(dense.times, np.c_[dense.positions_m, dense.velocities_m_s], Basis.of(frame, "UTC"))
    moved = piece.in_gcrf()
    for row in range(0, len(piece), 137):
        position, velocity = in_gcrf(piece.times[row], piece.vectors[row], piece.basis)
        assert moved.positions_m[row] == pytest.approx(position, abs=1e-3)
        assert moved.velocities_m_s[row] == pytest.approx(velocity, abs=1e-5)


def test_a_dense_ephemeris_is_followed_to_the_millimetre(dense):
    rows = followed(Track((dense,)), Drag(100.0, 0.0, 2.2, (140.0, 15.0)), 60.0, "orbit.oem", CLOCK).rows
    nearest = np.rint(2 * (rows.times - TIME)).astype(int)
    assert rows.times == pytest.approx(dense.times[nearest], abs=1e-6, rel=0)
    assert rows.positions_m == pytest.approx(dense.positions_m[nearest], abs=1e-3, rel=0)


@pytest.mark.parametrize("end", ["", "\n", " \n\n  \n", "\n\n  DATA_STOP\n"])
def test_a_run_of_data_ends_with_its_last_line(end):
    [message] = messages.from_kvn(f"CCSDS_AEM_VERS = 2.0\nDATA_START\n1 2\n\n -3 4{end}", "a")
    assert [(line.value, line.place) for line in message.data_lines()] == [("1 2", "a, line 3"), ("-3 4", "a, line 5")]
    assert ("DATA_STOP" in message.items) == ("DATA_STOP" in end)

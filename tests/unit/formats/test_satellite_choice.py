"""Which satellite of a file is taken, and element sets as their producers write them."""

from dataclasses import replace

import orbit_samples as samples
import pytest
from builders import CLOCK, write
from independent import assert_same_state

from glare.errors import InputError
from glare.formats import read_history
from glare.orbit.cache import Cache


@pytest.fixture
def read(tmp_path, cache):
    return lambda content, asked=None: read_history(write(tmp_path / "orbit.dat", content), Cache(cache), asked)


def tle(name, number="41457", day=63, designator="16025B", inclination="97.5000"):
    text = samples.tle(number, f"{day:03}.25000000").replace("20999A  ", designator.ljust(8))
    return (f"{name}\n" if name else "") + samples.summed(
        *(line[:-1] for line in text.replace("97.5000", inclination).splitlines())
    )


def days(states):
    return [int(CLOCK.iso(state.epoch)[8:10]) + 59 for state in states]


@pytest.mark.parametrize("number", ["99999", "00000", "70001", "12345"])
@pytest.mark.parametrize("designator", ["", "TBD", "24000A", "24900A"])
def test_a_shared_number_or_designator_does_not_make_two_satellites_one(read, number, designator):
    content = tle("ALPHA", number, 63, designator) + tle("BRAVO", number, 64, designator, "51.6000")
    assert days(read(content, "alpha")) == [63]
    for asked in (None, number):
        with pytest.raises(InputError, match="--satellite"):
            read(content, asked)


def test_orbits_tell_apart_what_no_label_does(read):
    with pytest.raises(InputError, match="different satellites"):
        read(tle("", "99999", 63, "") + tle("", "99999", 64, "", "51.6000"))
    assert days(read(tle("", "99999", 63, "") + tle("", "99999", 64, ""))) == [63, 64]


@pytest.mark.parametrize("object_id", ["UNKNOWN", "TBD", "2024-900A"])
def test_messages_that_share_an_id_are_told_apart_by_name(read, object_id):
    content = samples.oem(OBJECT_ID=object_id) + samples.oem(minutes=range(5), OBJECT_NAME="B", OBJECT_ID=object_id)
    assert [CLOCK.iso(state.epoch)[:-1] for state in read(content, "TESTSAT")] == [samples.EPOCH]


def test_a_catalogue_may_rename_a_satellite(read):
    early = tle("TBA - TO BE ASSIGNED", day=61, designator="") + tle("OBJECT B", day=62) + tle("", day=63)
    assert days(read(early + tle("MICROSCOPE", day=64), "Microscope")) == [61, 62, 63, 64]
    renamed = tle("MYRIADE 5", day=63) + tle("MICROSCOPE", day=64)
    assert days(read(renamed)) == days(read(renamed, "41457")) == [63, 64]
    [old] = read(renamed, "myriade-5")
    assert "ask for it by number" in old.warnings[-1]


def test_segments_are_chosen_like_satellites(read):
    content = tle("SAT [Segment 01]", day=63) + tle("SAT [Segment 02]", day=64)
    assert days(read(content, "SAT [Segment 01]")) == days(read(content, "segment 1")) == [63]
    for asked in (None, "SAT", "41457"):
        with pytest.raises(InputError, match="2 segments"):
            read(content, asked)


def test_names_that_differ_only_in_their_breaks_are_two(read):
    assert days(read(tle("SAT 1-1", "11111", 63) + tle("SAT 11", "22222", 64), "sat11")) == [64]


@pytest.mark.parametrize("asked", ["25544", "1998-067A", "HUBBLE", "MICROSCOPE 2 (B)"])
def test_the_only_satellite_is_not_given_for_another(read, asked):
    with pytest.raises(InputError, match=r"only satellite is MICROSCOPE 1 \(A\) / 2016-025B / 41457"):
        read(tle("MICROSCOPE 1 (A)"), asked)


def test_the_only_satellite_is_given_where_nothing_speaks_against_it(read):
    for content in (tle(""), tle("MICROSCOPE FM1"), samples.sp3()):
        assert "does not name" in read(content, "MICROSCOPE")[0].warnings[-1]
    assert len(read(tle("ISS (ZARYA)"), "iss")[0].warnings) == 1
    with pytest.raises(InputError, match="only satellite is L99"):
        read(samples.sp3(), "L98")


def test_a_damaged_set_is_passed_over_only_if_it_cannot_be_the_newest(read):
    damaged, sound = tle("", day=62).replace("97.5", "97.6"), [tle("", day=day) for day in (63, 64)]
    for content in (damaged + sound[0] + sound[1], sound[1] + damaged[:70] + sound[0]):
        assert days(found := read(content)) == [63, 64]
        assert "1 older entries of the orbit file are damaged" in found[-1].warnings[-1]
    for content in (sound[0] + sound[1] + damaged, damaged + sound[1] + sound[0], damaged + sound[0]):
        with pytest.raises(InputError, match="checksum"):
            read(content)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("20999A  ", word.ljust(8)) for word in ("PLANET", "2020-999", "TBD", "20999", "0 0 0", "")),
        ("99001U", "99001 "),
        ("99001U", "99001X"),
        *(("99001", number) for number in ("    7", "XXXXX", "     ", "799001")),
        ("0  999", "      "),
        ("0  999", "0 9999"),
        ("0  999", "099999"),
        (" 00000-0", " 00000 0"),
        (" 00000-0", "12345-12"),
        (" 00000-0", "        "),
        (" .00001000", "0.00001000"),
        ("00 1234", "00     "),
    ],
)
def test_the_fields_of_a_tle_that_the_state_does_not_depend_on(read, old, new):
    [clean] = read(samples.tle())
    [state] = read(samples.summed(*(line[:-1].replace(old, new) for line in samples.tle().splitlines())))
    unused = {"mean_motion_dot_rad_s2": 0.0, "mean_motion_ddot_rad_s3": 0.0}  # by SGP4
    assert replace(state.element_set, **unused) == replace(clean.element_set, **unused)
    assert_same_state(state, clean.epoch, clean.vector, 1e-3)  # `clean` may come from another process's cache entry


def test_a_tle_without_checksums_is_not_one_that_lost_its_last(read):
    first, second = samples.tle().splitlines()
    assert "no checksums" in read(f"{first[:-1]}\n{second[:-1]}\n")[0].warnings[-1]
    assert read(f"# from the launcher\n{first}\n{second}    0.0  1440.0\n")[0].object_name is None
    with pytest.raises(InputError, match="stops before its checksum"):
        read(f"{first}\n{second[:-1]}")

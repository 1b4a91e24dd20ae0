import re
import unicodedata

import pytest
from builders import MISSION, keplerian, write, write_mission

from glare.errors import InputError
from glare.mission import load_mission

TEXT = "# Télémesure, 20°\n" + MISSION.read_text()


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(" = ", "\t=\xa0").replace("\n", "\n\n").encode(),
        TEXT.replace("[moon]", "[MOON]").replace("cone_deg", "Cone_Deg").encode(),
        TEXT.replace('"orbits/2016-04-26.opm"', r"'orbits\2016-04-26.opm'").encode(),
    ],
    ids=["bom", "utf-16", "utf-16 unmarked", "windows", "old mac", "tabs", "case", "backslash"],
)
def test_however_it_was_saved(tmp_path, content):
    clean = load_mission(write(tmp_path / "clean.toml", TEXT))
    assert load_mission(write(tmp_path / "saved.toml", content)).model_dump() == clean.model_dump()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("cone_deg = 20", "cone_dg = 20", ["moon.cone_dg = 20", "Did you mean cone_deg?"]),
        ("[atmosphere]", "[atmosfere]", ["atmosfere", "Did you mean atmosphere?"]),
        ("days = 735", 'days = 735\nstart_utc = "2016-05-01"', ["start_utc = ", "begins at `start`"]),
        ("days = 735", "days = 735\nstatus = 1", ["status = 1", "Remove it, or use one of"]),
        ("days = 735", "dais = 735", ["Did you mean days?"]),
        ("days = 735", 'days = 735\nframe = "ITRF"', ["under [orbit] or under [orbit_file]"]),
        ("mass_kg = 301.4", "mass_lb = 664", ["Did you mean mass_kg? Mind the unit."]),
        ("drag_area_m2", "area", ["Did you mean drag_area_m2?"]),
        ("ap = 10", "ap = 10\nprecise_days = 3", ["atmosphere.precise_days = 3", "above the first"]),
        ("mass_kg = 301.4", "mass_kg = -3", ["spacecraft.mass_kg = -3", "above 0"]),
        ("mass_kg = 301.4", "mass_kg = nan", ["mass_kg = nan", "finite"]),
        ("mass_kg = 301.4", "mass_kg = true", ["mass_kg = true", "number"]),
        ("mass_kg = 301.4", 'mass_kg = "301 kg"', ['mass_kg = "301 kg"', "no unit"]),
        ("mass_kg = 301.4", "mass_kg = 301,4", ["line 7", "decimal point"]),
        ("mass_kg = 301.4", "", ["spacecraft.mass_kg is missing"]),
        ("days = 735", "days = 10000", ["days = 10000", "25 years"]),
        ("[-0.99990, 0.01265, 0.00663]", "[0, 0, 0]", ["trackers[2].boresight = [0, 0, 0]", "not zero"]),
        ("[-0.99990, 0.01265, 0.00663]", "[1, 0]", ["trackers[2].boresight = [1, 0]", "3 numbers"]),
        ('"STR2"', '"STR1"', ['two trackers with name = "STR1"']),
        ("cone_deg = 20", "cone_deg = 87", ["[moon]", "92", "under 90"]),
        ('"microscope"', "\u201cmicroscope\u201d", ["line 2", "straight"]),
        ("[science]", '[attitude]\nlaw = "nadyr"\n[science]', ['attitude.law = "nadyr"', "'nadir'"]),
        ("[science]", '[attitude]\nlaw = "station"\n[science]', ["[[stations]]"]),
        ("[science]", '[attitude]\nlaw = "sun"\naxis = [1, 0, 0]\n[science]', ["along one line"]),
        ("[science]", "[attitude]\naxis = [1, 0, 0]\n[science]", ["axis", "does not use"]),
    ],
)
def test_a_fault_is_named_with_its_file_its_value_and_a_remedy(tmp_path, old, new, said):
    path = write(tmp_path / "bad.toml", TEXT.replace(old, new))
    with pytest.raises(InputError) as refusal:
        load_mission(path)
    assert all(part in str(refusal.value) for part in [str(path), *said]), refusal.value


@pytest.mark.parametrize(
    ("after", "key", "hint"),
    [
        ('name = "STR1"', "sun_inclusion_deg", "Did you mean sun_within_deg?"),
        ('name = "STR1"', "sun_keepin_deg", "Did you mean sun_within_deg?"),
        ('name = "STR1"', "keep_in_deg", "Did you mean sun_within_deg?"),
        ('name = "STR1"', "max_sun_angle_deg", "Did you mean sun_within_deg?"),
        ('name = "STR1"', "moon_within_deg", "There is no keep-in cone for the Moon"),
        ('name = "STR1"', "earth_inclusion_deg", "There is no keep-in cone for the Earth"),
        ('name = "STR1"', "sun_exlusion_deg", "Did you mean sun_exclusion_deg?"),
        ('name = "STR1"', "lunar_exclusion_deg", "Did you mean moon_exclusion_deg?"),
        ('name = "STR1"', "exclusion_deg", "Did you mean moon_exclusion_deg or sun_exclusion_deg or earth_"),
        ('name = "STR1"', "bright_earth_exclusion_deg", "Did you mean earth_exclusion_deg?"),
        ('name = "STR1"', "night_earth_exclusion_deg", "Did you mean dark_earth_exclusion_deg?"),
        ('name = "STR1"', "dark_moon_exclusion_deg", "moon_exclusion_deg, is not for the dark side alone"),
        ('name = "STR1"', "venus_exclusion_deg", "sun_exclusion_deg, is for the Sun, not Venus"),
        ('name = "STR1"', "max_moon_illumination", "min_moon_illumination, means the opposite"),
        ("[avoidance]", "min_rate_deg_s", "max_rate_deg_s, means the opposite"),
        ("[mount]", "most_angle_deg", "least_angle_deg, means the opposite"),
    ],
)
def test_a_hint_never_passes_off_an_opposite_or_another_body(tmp_path, after, key, hint):
    text = TEXT if after in TEXT else f"{TEXT}\n{after}\n"
    with pytest.raises(InputError, match=re.escape(hint)):
        load_mission(write(tmp_path / "bad.toml", text.replace(after, f"{after}\n{key} = 1")))


def test_a_slip_between_two_opposites_is_offered_both(tmp_path):
    with pytest.raises(InputError, match="Did you mean ltan_h or ltdn_h"):
        load_mission(write_mission(tmp_path, orbit=keplerian("2020-01-01") | {"ltn_h": 6}))


def test_names_keep_their_letters_or_the_code_page_is_refused(tmp_path):
    named = TEXT.replace('"microscope"', '"Pléiades 🛰"')
    for content in (unicodedata.normalize("NFD", named).encode(), b"# \xe9\n" + named.encode()):
        assert load_mission(write(tmp_path / "m.toml", content)).name == "Pléiades 🛰"
    assert load_mission(write(tmp_path / "m.toml", ("# Спутник\n" + MISSION.read_text()).encode("cp1251"))).days == 735
    with pytest.raises(InputError, match="Save the file as UTF-8"):
        load_mission(write(tmp_path / "m.toml", MISSION.read_text().replace("STR1", "Спутник").encode("cp1251")))


def test_a_bulletin_must_be_whole(tmp_path):
    with pytest.raises(InputError, match=r"\[orbit\] needs raan_deg"):
        load_mission(write_mission(tmp_path, orbit=keplerian("2020-01-01", raan_deg=None)))


@pytest.mark.parametrize("name", ["../../etc", "..", "a/b", "é" * 200])
def test_no_name_leaves_the_outputs_folder(tmp_path, name):
    folder = load_mission(write_mission(tmp_path, name=name)).folder_name
    (tmp_path / folder).mkdir()
    assert (tmp_path / folder).resolve().parent == tmp_path.resolve()

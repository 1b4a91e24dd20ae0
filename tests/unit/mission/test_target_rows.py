"""Targets, as astronomers and operators write them."""

import pytest

from glare.errors import InputError
from glare.files.archives import only_member
from glare.files.spreadsheet import rows_under
from glare.mission import Station
from glare.mission.targets import GroundTarget, SkyTarget, names_a_target, targets_in

KIRUNA = Station(name="Kiruna", latitude_deg=67.86, longitude_deg=20.96, altitude_m=400)


def read(text):
    return targets_in(rows_under(only_member(text.encode(), "list.csv"), names_a_target), [KIRUNA])


@pytest.mark.parametrize(
    "text",
    [
        "ra_deg,dec_deg\n82.5,-0.51",
        "RA;Dec\n82,5;-0,51",
        "RA (J2000)|Dec (J2000)\n05:30:00|-00:30:36",
        "_RAJ2000\t_DEJ2000\n05 30 00.0\t\u221200 30 36",
        "Right Ascension,Declination\n5h30m00s,-0d30m36s",
        "ra,dec\n5h 30m,0°30\u203236\u2033 S",
        "ra,dec\n05:30.0,-0:30.6",
        "ra_deg,dec_deg\n82°30',-0.51°",
        "RA [h],DEC [deg]\n5.5,-.51",
        "ra,dec\nh,deg\n5.5,-0.51",
        "ra_dms,dec_dms\n82:30:00,-0:30:36",
        "RAh,RAm,RAs,DE-,DEd,DEm,DEs\n5,30,0,-,0,30,36",
        "ra_h,ra_min,dec_deg,dec_min\n5,30,-0,30.6",
        "id|coord1 (ICRS,J2000/2000)\n---|---\n1|05 30 00.0 -00 30 36",
        "id;radec\n1;82.5, -0.51",
        'RAJ2000;DEJ2000;Vmag\n"h:m:s";"d:m:s";mag\n-----;-----;---\n05 30 00;-00 30 36;4',
        "| RA | Dec |\n|---|--:|\n| 82.5 | -0.51 |",
        "ra,dec,epoch\n82.5,-0.51,2016.0",
        "ra_rad,dec_rad\n1.43989663,-0.00890118",
        "ra,dec,ra_deg,dec_deg,equinox\n5.5,-0.5,82.5,-0.51,J2000",
    ],
)
def test_one_star_however_it_is_written(text):
    [star] = read(text)
    assert (star.ra_deg, star.dec_deg) == pytest.approx((82.5, -0.51), abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "latitude_deg,longitude_deg,altitude_m\n-33.51,-70.5,500",
        "Lat,Lng,Elevation (km)\n33.51 S,70.5W,0.5",
        "station,lat,long,alt\nSantiago,S 33 30 36,W70:30,500",
        "lat,lon,height\n33d30m36sS,-70d30m00s,500",
    ],
)
def test_one_place_however_it_is_written(text):
    [place] = read(text)
    assert (place.latitude_deg, place.longitude_deg, place.altitude_m) == pytest.approx((-33.51, -70.5, 500))


def test_kinds_may_be_mixed_and_one_large_ascension_settles_the_column():
    found = read("name,ra,dec,lat,lon,station\na,10,20,,,\nb,,,1,2,\nc,,,,,kiruna\nd,200,0,,,\ne,01:00:00,0")
    kiruna = GroundTarget(67.86, 20.96, 400)
    assert found == [SkyTarget(10, 20), GroundTarget(1, 2, 0), kiruna, SkyTarget(200, 0), SkyTarget(15, 0)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("ra,dec\n5.5,1\n23.9,2", "line 2: is ra = .* in hours or in degrees"),
        ("ra_deg,dec_deg\n05:30:00,1", "in hours or in degrees"),
        ("ra,dec\n05:30:00,1\n82:30:00,1", "in hours or in degrees"),
        ("ra_h,dec\n25,1", "more than a turn"),
        ("ra_deg,dec\n25,91", "outside -90° to 90°"),
        ("ra_deg,dec\n25,nan", "not a number"),
        ("ra,dec\n05:61:00,1", "not sexagesimal"),
        ("ra,dec\n5h30s,1", "lacks a part"),
        ("ra,dec\n50,1h", "is in hours"),
        ("ra,dec\n50,", "has a ra but no dec"),
        ("ra,dec,equinox\n50,1,B1950", "not the ICRS"),
        ("ra,dec,epoch\n50,1,1950.0", "not the ICRS"),
        ("lat;lon;alt\n33,5;1;1.760", "may have a thousands mark"),
        ("lat,lon\n-33 S,1", "not an angle"),
        ("lat,lon\n33 E,1", "not an angle"),
        ("lat,lon,alt_km\n33,1,500", "not near the ground"),
        ("ra,dec,lat,lon\n50,1,2,3", "both"),
        ("name,ra,dec\nM31,,", "no target"),
        ("station\nTroll", "Choose among Kiruna"),
    ],
)
def test_what_is_in_doubt_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        read(text)


def test_a_place_in_degrees_minutes_and_seconds_with_a_column_for_each():
    assert read("LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n33,30,0,S,70,45,0,W") == [GroundTarget(-33.5, -70.75)]


def test_half_a_pair_of_columns_is_no_header():
    assert not names_a_target(["name", "ra_deg", "latitude_deg"])

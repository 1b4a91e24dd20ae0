import json

import pytest
from builders import write

from glare.errors import InputError
from glare.events.visibility import Request
from glare.mission.targets import GroundTarget, SkyTarget
from glare.uses.targets.lists import read_list


def read(folder, content):
    return read_list(write(folder / "list", content), [])


def feature(geometry, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


@pytest.mark.parametrize(
    "text",
    [
        "name,ra_deg,dec_deg\nM 42,83.75,-5.5\n",
        "Programme 7\n\nObject;RA (J2000);Dec (J2000);Vmag\r\nM 42;83,75;-5,5;4\r\n",
        "main_id\tRAJ2000\tDEJ2000\nM  42\t05 35 00\t-05 30 00\n",
        "Target|RA|DEC\nM 42|5h35m00s|-5d30m00s\n",
        '# name ra dec\n"M 42"  05:35:00  -05:30:00\n',
    ],
)
def test_a_list_however_it_is_kept(tmp_path, text):
    [request] = read(tmp_path, text).requests
    assert request.name == "M 42"
    assert (request.target.ra_deg, request.target.dec_deg) == pytest.approx((83.75, -5.5))


def test_limits_and_their_defaults(tmp_path):
    listed = read(
        tmp_path,
        "name,ra_deg,dec_deg,lat,lon,min_duration_s,max_off_nadir_deg,min_sun_elevation_deg,max_cloud\n"
        "star,1,2,,,600,30,,\n,,,3,4,,,,\nport,,,5,6,20,30,0,0.2\n",
    )
    assert listed.requests == [
        Request("star", SkyTarget(1, 2), 600, 30),
        Request("target 2", GroundTarget(3, 4), 0, 45, None),
        Request("port", GroundTarget(5, 6), 20, 30, 0),
    ]
    assert "max_cloud is not used" in listed.warnings[0]
    assert "does not apply to a sky target such as star" in listed.warnings[1]


def test_geojson_gives_longitude_first_and_limits_as_properties(tmp_path):
    features = [
        feature({"type": "Point", "coordinates": [20.96, 67.86, 400]}, Name="Kiruna", max_off_nadir_deg=30, lat=1),
        feature({"type": "MultiPoint", "coordinates": [[1, 2], [3, 4]]}, name="buoy"),
    ]
    assert read(tmp_path, json.dumps({"type": "FeatureCollection", "features": features})).requests == [
        Request("Kiruna", GroundTarget(67.86, 20.96, 400), max_off_nadir_deg=30),
        Request("buoy 1", GroundTarget(2, 1)),
        Request("buoy 2", GroundTarget(4, 3)),
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name,x,y\na,1,2\n", "no line names the columns"),
        ("name,ra_deg,dec_deg\n", "lists no target"),
        ("name,ra,dec\na,5.5,2\n", "in hours or in degrees"),
        ("name,lat,lon\na,1,2\na,3,4\n", 'line 3: the name "a" is already that of line 2'),
        ("name,lat,lon,max_off_nadir_deg\na,1,2,120\n", "is out of range"),
        ('{"type": "Point", ', "not valid JSON"),
        (json.dumps(feature({"type": "Polygon", "coordinates": []})), "a Polygon, not a GeoJSON Point"),
        (json.dumps(feature({"type": "Point", "coordinates": [1]})), "not positions"),
        (json.dumps({"type": "Point", "coordinates": [1, 2], "crs": {"name": "EPSG:3857"}}), "not WGS84"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, text)

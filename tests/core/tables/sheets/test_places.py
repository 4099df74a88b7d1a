import numpy as np
import pytest

from aquikrig.core.errors import InputError
from aquikrig.core.tables.headings import coordinate_columns
from aquikrig.core.tables.sheets.angles import parse_angle

LATITUDE, LONGITUDE = 40 + 25 / 60 + 39.2 / 3600, -(111 + 56 / 60 + 1.7 / 3600)
SITE = np.array([[-111.933808, 40.427542], [-111.917453, 40.423622], [-111.923206, 40.438284]])
SITE = np.vstack([SITE, SITE + 0.00123, SITE - 0.00456])


def rows(headings, places):
    return headings + "\n" + "".join(f"{x:.6f},{y:.6f}\n" for x, y in places)


@pytest.mark.parametrize(
    "word",
    [
        *("40 25 39.2", "40 25 39,2 N", "N40 25 39.2", "40-25-39.2", "40-25-39.2-N", "40:25:39.2"),
        *(
            "40d25m39.2s",
            "40d 25m 39.2s N",
            "40D25M39.2SN",
            "40 deg 25 min 39.2 sec",
            "+40_25_39.2",
        ),
        *(
            "40°25'39.2\"",
            "40° 25\u2032 39.2\u2033 north",
            "40º25\u201939.2\u2019\u2019",
            "40*25'39.2''N",
        ),
        *("40 25.653333", "N 40° 25.653333'", "40d25.653333m", "40.4275556°", "40.4275556 N"),
    ],
)
def test_spellings_of_an_angle(word):
    assert parse_angle(word) == pytest.approx(LATITUDE, abs=1e-7)


@pytest.mark.parametrize(
    "word", ["-0 30 00", "0-30-00 W", "S 0 30", "0d30m0sS", "0d30m0S", "0°30'0s", "-0:30", "0.5w"]
)
def test_south_and_west(word):
    assert parse_angle(word) == -0.5


@pytest.mark.parametrize(
    "word", ["40.5", "412 456.9", "40 61 00", "40.5 30", "412087.0 m", "33D51M35S", "1E5", "N"]
)
def test_what_is_no_sure_angle(word):
    assert parse_angle(word) is None


@pytest.mark.parametrize(
    ("x", "y", "degrees"),
    [
        ("X_WGS84", "Y_WGS84", True),
        ("X_L93", "Y_L93", False),
        ("Coordonnée X", "Coordonnée Y", False),
        ("X Lambert 93 (m)", "Y Lambert 93 (m)", False),
        ("X-coördinaat", "Y-coördinaat", False),
        ("RD_X", "RD_Y", False),
        ("X-Koordinate", "Y-Koordinate", False),
        ("Ostwert ETRS89", "Nordwert ETRS89", False),
        ("Längengrad", "Breitengrad", True),
        ("Geogr. Länge", "Geogr. Breite", True),
        ("Coordenada Este", "Coordenada Norte", False),
        ("X_UTM_WGS84", "Y_UTM_WGS84", False),
        ("Longitud", "Latitud", True),
        ("dec_long_va", "dec_lat_va", True),
    ],
)
def test_headings_of_coordinates(x, y, degrees):
    assert coordinate_columns(["name", y, x, "level"]) == (2, 1, degrees)


def test_headings_that_are_no_coordinates():
    assert coordinate_columns(["velocity_x", "velocity_y", "Kx", "Ky", "x_max", "y_max"]) is None
    assert coordinate_columns(["lat_va", "long_va", "dec_lat_va", "dec_long_va"]) == (3, 2, True)


@pytest.mark.parametrize(
    "text",
    [
        "lat_va,long_va\n402539.2,1115601.7\n",
        "Latitude (DDMMSS),Longitude (DDMMSS)\n402539.2,-1115601.7\n",
        "Lat deg,Lat min,Lat sec,Long deg,Long min,Long sec\n40,25,39.2,-111,56,1.7\n",
        "Lat,Min,N/S,Lon,Min,E/W\n40,25.653333,N,111,56.028333,W\n",
        "Latitude (N),Longitude (W)\n40 25 39.2,111 56 1.7\n",
        "Latitude,Longitude West\n40.4275556,-111.9338056\n",
        "Latitude,Longitude (negative west)\n40.4275556,-111.9338056\n",
        "Latitude,Longitude,head\n(°N),(°W),(m)\n40.4275556,111.9338056,3\n",
        "x,y\n111°56'1.7\"W,40°25'39.2\"N\n",
    ],
)
def test_one_place_in_many_forms(read, text):
    table = read(text)
    assert table.in_degrees
    np.testing.assert_allclose(table.places, [[LONGITUDE, LATITUDE]], atol=1e-6)


@pytest.mark.parametrize(
    "headings",
    [
        "Well's longitude,Well's latitude,k",
        "Longitude (S.A. datum),Latitude (S.A. datum),k",
        "Longitude of west well,Latitude of south well,k",
        "lon,lat,min",
    ],
)
def test_words_that_do_not_change_an_angle(read, headings):
    assert read(f"{headings}\n10,34,30\n").places.tolist() == [[10, 34]]


def test_a_first_row_with_angles_and_no_number_is_no_row_of_units(read):
    assert len(read("lat,lon,head\n40 25 39,-111 56 1,flowing\n40 25 40,-111 56 2,3.5\n")) == 2


def test_a_latitude_that_counts_to_the_south(read):
    assert read("Latitude (S),Longitude (E)\n34.5,144\n").places.tolist() == [[144, -34.5]]
    assert read("Lat (d m s),Long (d m s)\n34 30 0,144 0 0\n").places.tolist() == [[144, 34.5]]


@pytest.mark.parametrize("order", [1, -1])
def test_degrees_under_x_and_y(read, order):
    table = read(rows("x,y", SITE[:, ::order]))
    assert table.in_degrees
    np.testing.assert_allclose(table.places, SITE)
    assert "longitude and latitude" in read.notes
    assert ("swapped" in read.warnings) == (order == -1)
    assert not read(rows("x,y", SITE), crs_in_degrees=False).in_degrees


@pytest.mark.parametrize("slip", [(0, 0), (111.93, 40.42), (-11.93, 40.42), (-9999, -9999)])
def test_one_slip_neither_hides_degrees_nor_passes_in_silence(read, slip):
    assert read(rows("x,y", [*SITE, slip])).in_degrees
    assert "row 11" in read.warnings


@pytest.mark.parametrize(
    ("low", "high"), [(0, 80), (0, 1), (-1, 1), (0.2, 0.9), (30, 60), (500, 501)]
)
def test_a_local_grid_is_not_in_degrees(read, low, high):
    places = np.random.default_rng(0).uniform(low, high, (20, 2))
    assert not read(rows("x,y", places)).in_degrees
    assert not read.warnings


def test_a_plot_far_from_its_origin_is_not_in_degrees(read):
    assert not read("x,y\n50,20\n52.25,20.5\n51.125,23\n54,21\n").in_degrees
    assert not read("X_WGS84,Y_WGS84\n412300,4478600\n").in_degrees


# Two bores on either side of 144° E, and the second also in the zone of the first.
ZONES = "Lat,Lon,Easting,Northing\n-34.692458,143.991192,773993,6156837\n-34.696378,144.007547,{}\n"


def test_eastings_of_two_zones_give_way_to_degrees(read):
    assert read(ZONES.format("225891,6156402")).places[1].tolist() == [144.007547, -34.696378]
    assert read(ZONES.format("775479,6156357")).places[1].tolist() == [775479, 6156357]
    with pytest.raises(InputError, match="several zones"):
        read(ZONES.format("225891,6156402"), crs_in_degrees=False)


def test_a_column_of_zones_without_degrees(read):
    read("x,y,UTM zone\n773993,6156837,54H\n225891,6156402,55H\n")
    assert "several zones (54, 55)" in read.warnings
    read("x,y,zone\n773993,6156837,54\n225891,6156402,55\n")
    assert not read.warnings

"""Tables of positions, as people save them."""

import csv
import io
import warnings

import numpy as np
import openpyxl
import pytest
import scipy.io
from channel.files.samples import CASES, refusal, write

from xlmimo.channel.files import InputWarning, load_site
from xlmimo.channel.scenario import Scenario, network_at
from xlmimo.checks import InputError

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*Windows-1252", "ignore:.*azimuth is read")

SMALL = Scenario(num_subarrays=2, antennas=2)
NAMES = ["Café", "=1+1", "Gate 1, north", 'the "B" desk', "a;b", "007", "NA", "two\nlines"]
TITLES = {
    "x": ["x", "X", "x (m)", "X_m"],
    "y": ["y", "Y", "Y [m]"],
    "z": ["z", "Z"],
    "name": ["name", "NAME"],
    "power_dbm": ["power_dbm", "Power (dBm)", "POWER_DBM"],
}


def load(folder, content, subarrays=None, **options):
    (folder / "users.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    if subarrays is not None:
        (folder / "panels.csv").write_text(subarrays)
        options["subarrays_path"] = folder / "panels.csv"
    return load_site(folder / "users.csv", **{"scenario": SMALL} | options)


def as_people_save(rng, columns):
    def pick(choices):
        return choices[rng.integers(len(choices))]

    delimiter, mark, pad = pick(",;\t"), pick(".,"), pick(["", " ", "\xa0"])
    order = rng.permutation(list(columns))
    rows = [["Site survey, hall 2"], []][: rng.integers(3)]
    rows.append([pick(TITLES[key]) + pad for key in order])
    for values in zip(*(columns[key] for key in order), strict=True):
        rows.append([pad + (v if isinstance(v, str) else str(v).replace(".", mark)) + pad for v in values])
        rows += pick([[], [], [[]], [[""] * len(order)]])
    stream = io.StringIO()
    quoting = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(stream, delimiter=delimiter, lineterminator=pick(["\n", "\r\n"]), quoting=quoting).writerows(
        rows
    )
    return stream.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]))


@pytest.mark.parametrize("seed", range(4))
def test_any_spelling_gives_the_clean_result(tmp_path, seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        x, y, z, dbm = rng.uniform([5, -50, 0, -5], [60, 50, 3, 23], (len(NAMES), 4)).round(2).T
        site = load(
            tmp_path, as_people_save(rng, dict(zip(TITLES, [x, y, z, NAMES, dbm], strict=True))), seed=seed
        )
        assert site.names == tuple(NAMES)
        assert np.array_equal(site.user_positions.T, [x, y, z])
        np.testing.assert_allclose(site.network.power, 1e-3 * 10 ** (dbm / 10))
    expected = network_at(site.user_positions, SMALL, seed)
    assert np.array_equal(site.network.los, expected.los)
    assert np.array_equal(site.network.covariance, expected.covariance)


def test_the_scenario_fills_in_and_settings_override(tmp_path):
    site = load(tmp_path, "y,x\n2,10\n", subarrays="x;y;name\n0;1,5;a\n0;7;b\n1;9;c")
    assert site.user_positions.tolist() == [[10, 2, 1.5]]
    assert site.subarray_positions.tolist() == [[0, 1.5, 3], [0, 7, 3], [1, 9, 3]]
    assert (site.names, site.network.num_subarrays) == (("UE 0",), 3)
    assert site.network.power == pytest.approx([0.1])
    network = load(tmp_path, "x,y,power_dbm\n10,2,23\n", power_dbm=0, noise_dbm=-90).network
    np.testing.assert_allclose([*network.power, network.noise_power], [1e-3, 1e-12])


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1.234,-2",
        "x;y\n1,234;-2",
        "x\ty\n1.234\t-2.000",
        "x\ty\n1,234\t-2,0",
        "sep=;\rx;y\r1,234;\N{MINUS SIGN}2",
        "Origin,lat,50,lon,10\nx,y\n1.234,-2",
        ",x,y\n0,1234E-3,-2",
        'x, y,\n"1.234" , "-2" ,\n',
    ],
)
def test_numbers_whose_meaning_is_clear(tmp_path, text):
    assert load(tmp_path, text).user_positions.tolist() == [[1.234, -2, 1.5]]


BAD = {
    "empty": "",
    "no row names the columns x and y": "10,2\n11,3",
    "starts with 'x (ft),y (ft)'": "x (ft),y (ft)\n10,2",
    "no rows below the header": "x,y\n\n",
    "two columns are named x": "x,y,X\n1,2,3",
    "column 'power' would be ignored": "x,y,power\n10,2,0.1",
    "column 'z (cm)' would be ignored": "x,y,z (cm)\n10,2,150",
    "column 'Height' would be ignored": "x,y,Height\n10,2,9",
    "row 2 has '2' in a column without a title": "x,y\n10,5,2,5",
    "row 4 has no y": "x,y\n10,2\n\n11,",
    "row 2 has no z": "name,x,y,z\n10,2,1.5",
    "row 2 has x='nan'": "x,y\nnan,2",
    "row 2 has x='10 ft'": "x,y\n10 ft,2",
    "row 2 has x='1_0'": "x,y\n1_0,2",
    "row 2 has x=inf": "x,y\n1e999,2",
    "row 2 has power_dbm=100": "x,y,power_dbm\n10,2,100",
    "write 1.2340 or 1234": "x;y\n1.234;2",
    "write 1,2340 or 1234": "x\ty\n1,234\t2",
    "row 2 has x='1,234', where": 'x,y\n"1,234",2',
    "use one decimal mark": "x;y\n1.234;2,5",
    "row 2 cannot be split": 'x,y,name\n10,2,"open\n11,3,b\n',
    "row 3 looks like a summary": "name,x,y\na,10,2\nTotal,10,2",
    "the UE in row 4 is on top of subarray 1": "Title\nx,y,z\n10,2,1\n0,3,3",
    "'x (km)', 'y (km)': give x and y in metres": "x,y\nkm,km\n1,2",
    "'X (°)', 'Y (°)': give x and y in metres, or title them longitude": "X,Y\n°,°\n1,2",
    "column 'power (W)' would be ignored": "x,y,power\nm,m,W\n10,2,0.1",
    "column 'z (ft)' would be ignored": "x,y,z\nm,m,ft\n10,2,5",
    "row 2 has latitude=91": "lat,lon\n91,2",
    "for both the UEs and the subarrays": "lat,lon\n50,2",
    "is a workbook": b"PK\x03\x04",
    "is not utf-16 text": "x,y\n10,2".encode("utf-16")[:-1],
    "binary data": b"x,y\n10,2\n11,3\0",
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_table_is_refused_by_cause(tmp_path, cause):
    with pytest.raises(InputError) as caught:
        load(tmp_path, BAD[cause])
    assert str(caught.value).startswith(f"{tmp_path / 'users.csv'}: ")
    assert cause in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"subarrays": "x,y\n0,1\n0,1"}, "panels.csv: rows 2 and 3 put two subarrays in one place"),
        ({"subarrays": "x,y,power_dbm\n0,1,20"}, "panels.csv: subarrays have no power_dbm"),
        ({"setup": 1}, "setup would be ignored"),
        ({"encoding": "klingon"}, "encoding='klingon' is unknown"),
        ({"max_bytes": 127}, "needs 128 bytes"),
        ({"power_dbm": float("nan")}, "power_dbm=nan"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, "x,y\n10,2", **options)


def test_every_assumption_is_announced(tmp_path):
    with pytest.warns(InputWarning, match="z is blank in row 3; using 1.5"):
        assert load(tmp_path, "x,y,z\n10,2,9\n11,3,").user_positions[:, 2].tolist() == [9, 1.5]
    with pytest.warns(InputWarning, match="ignoring 'Notes'"):
        load(tmp_path, "x,y,Notes\n10,2,by the door")
    cyrillic = "x,y,name\n10,2,Цех".encode("cp1251")
    with pytest.warns(InputWarning, match="read as Windows-1252"):
        load(tmp_path, cyrillic)
    assert load(tmp_path, cyrillic, encoding="cp1251").names == ("Цех",)


@pytest.mark.parametrize("units", ["m,m,,dBm,", "[m],(metres),m,[dBm],text", "m,m,-,dBm"])
def test_a_row_of_units_belongs_to_the_header(tmp_path, units):
    site = load(tmp_path, f"x,y,z,Power,name\n{units}\n10,2,4,10,a\n")
    assert (site.user_positions.tolist(), site.names) == ([[10, 2, 4]], ("a",))
    assert site.network.power == pytest.approx([0.01])


def test_dashes_are_units_only_where_the_row_holds_nothing_else(tmp_path):
    assert load(tmp_path, "name,x,y\n-,-,[-]\na,10,2").names == ("a",)
    with pytest.raises(InputError, match="row 2 has x='-'"):
        load(tmp_path, "name,x,y\nb,-,-\na,10,2")


def case(name, header=None):
    first, rest = (CASES / name).read_text().split("\n", 1)
    return f"{header or first}\n{rest}"


@pytest.mark.parametrize("header", ["longitude,latitude", "Lon (°E),Lat [deg]", "LNG,LAT\ndegrees,degrees"])
def test_degrees_under_x_and_y_are_refused_and_the_cure_gives_metres(tmp_path, header):
    with pytest.raises(InputError, match=r"0.0018 m wide.*title them longitude and latitude"):
        load(tmp_path, case("ue_degrees_xy.csv"), case("ap_degrees_xy.csv"))
    site = load(tmp_path, case("ue_degrees_xy.csv", header), case("ap_degrees_xy.csv", header))
    metres = load(tmp_path, case("ue_metres.csv"), case("ap_metres.csv"))
    for name in ("user_positions", "subarray_positions"):  # a sphere is 0.2% off the ellipsoid here
        np.testing.assert_allclose(getattr(site, name), getattr(metres, name), rtol=3e-3, atol=0.01)


def test_degrees_follow_the_ellipsoid_across_the_date_line(tmp_path):
    site = load(tmp_path, "lat,lon\n0.001,-179.9995", "lon,lat\n179.9995,0")
    np.testing.assert_allclose(site.user_positions, [[111.319, 110.574, 1.5]], atol=1e-3)


def test_tables_in_different_frames_are_refused(tmp_path):
    with pytest.raises(InputError, match="not swapped"):
        load(tmp_path, "lat,lon\n10,50", "lon,lat\n10,50")
    with pytest.raises(InputError, match="for both the UEs and the subarrays"):
        load(tmp_path, "x,y\n10,50", "lon,lat\n10,50")


def test_a_site_in_other_units_is_questioned(tmp_path):
    with pytest.warns(InputWarning, match="the UEs lie within 0.0012 m"):
        load(tmp_path, case("ue_degrees_xy.csv"))
    with pytest.warns(InputWarning, match="all positions lie within 0.9 m.*multiply them by 1000"):
        load(tmp_path, "x,y\n0.1,0.2\n0.7,0.5", "x,y\n0,0\n0.9,0.9")
    assert load(tmp_path, "x,y\n100,200\n700,500", "x,y\n0,0\n900,900").user_positions[1, 0] == 700
    with pytest.warns(InputWarning, match="ignoring 'lat', 'lon'"):
        assert load(tmp_path, "x,y,lat,lon\n10,2,50,8").user_positions.tolist() == [[10, 2, 1.5]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def test_a_workbook_is_read_like_text(tmp_path):
    rows = [
        ["Survey"],
        [],
        [None, "X", "Y", "Name"],
        [None, "m", "m"],
        [None, 1.234, -2, "Café"],
        [None, "7", 1e-5],
    ]
    path = workbook(tmp_path / "site.XLSX", notes=[["by Monday"]], users=rows)
    site = load_site(path, scenario=SMALL, subarrays_path=workbook(tmp_path / "aps.xlsx", a=["xy", [0, 9]]))
    assert site.user_positions.tolist() == [[1.234, -2, 1.5], [7, 1e-5, 1.5]]
    assert (site.names, site.subarray_positions.tolist()) == (("Café", "UE 1"), [[0, 9, 3]])
    assert "encoding would be ignored" in refusal(path, encoding="utf-8")
    assert "['a', 'b'] all hold positions" in refusal(workbook(path, a=rows, b=rows))
    assert "row 7 has no x" in refusal(workbook(path, a=[*rows, [None, "=B6+1", 2]]))
    assert "each in a cell of its own" in refusal(workbook(path, a=[["x,y"], ["1,2"]]))


def test_hidden_rows_are_read_and_pointed_out(tmp_path):
    book = openpyxl.load_workbook(
        path := workbook(tmp_path / "a.xlsx", a=["xy", [10, 2], [11, 3], [], [12, 4]])
    )
    book["a"].row_dimensions[3].hidden = book["a"].row_dimensions[4].hidden = True
    book.save(path)
    with pytest.warns(InputWarning, match="row 3 is hidden or filtered out, but read too"):
        assert load_site(path, scenario=SMALL).network.num_users == 3


def test_positions_as_complex_numbers(tmp_path):
    stored, site = (
        scipy.io.loadmat(CASES / "complex_positions.mat"),
        load_site(CASES / "complex_positions.mat"),
    )
    for name, found, height in (
        ("UEpositions", site.user_positions, 1.5),
        ("APpositions", site.subarray_positions, 3),
    ):
        assert np.array_equal(found, np.c_[stored[name].real, stored[name].imag, [height] * len(found)])
    expected = network_at(site.user_positions, Scenario(), 0, subarray_positions=site.subarray_positions)
    assert np.array_equal(site.network.covariance, expected.covariance)
    rows = write(tmp_path, "npz", ue_pos=site.user_positions, ap_pos=site.subarray_positions[:, :2])
    assert np.array_equal(load_site(rows).network.covariance, expected.covariance)
    assert "subarrays_path would be ignored" in refusal(rows, subarrays_path=CASES / "ap_metres.csv")


def test_sectors_face_their_azimuths(tmp_path):
    with pytest.warns(InputWarning, match=r"azimuth is read in degrees from \+x towards \+y"):
        site = load(tmp_path, case("sector_users.csv"), case("sectors.csv"))
    towards = site.user_positions[:, None] - site.subarray_positions[::3]
    nearest = np.round(np.degrees(np.arctan2(towards[..., 1], towards[..., 0])) / 120) % 3
    assert np.array_equal(site.network.gain.reshape(-1, 3, 3).argmax(axis=-1), nearest)

    plain = load(tmp_path, "x,y,z\n15,0,3\n-15,0,3", "x,y\n0,0").network
    turned = load(tmp_path, "x,y,z\n0,15,3\n0,-15,3", "x,y,Azimuth (°)\n0,0,90").network
    pattern = 10 ** (np.array([8, -22]) / 10)
    np.testing.assert_allclose(turned.los, plain.los * np.sqrt(pattern)[:, None, None])
    np.testing.assert_allclose(turned.covariance, plain.covariance * pattern[:, None, None, None])
    with pytest.warns(InputWarning, match="clockwise from north"):
        north = load(tmp_path, "lat,lon\n0.001,0", "lat,lon,azimuth\n0,0,90\n0,0,0").network
    assert north.gain.argmax() == 1


PIECES = [
    *b',;\t|"\n\r.-e0 9\0\xff',
    *b"x y z lat lon m km name power_dbm 1e999 \xef\xbb\xbf \xc2\xb0".split(),
]


def mangled(rng, whole):
    content = bytearray(whole)
    for _ in range(rng.integers(1, 5)):
        at, piece = rng.integers(len(content) + 1), PIECES[rng.integers(len(PIECES))]
        piece = bytes([piece]) if isinstance(piece, int) else piece
        content[at : at + rng.choice([0, 0, 1, 3, 99])] = rng.bytes(2) if rng.random() < 0.1 else piece
    return bytes(content)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "whole"),
    [
        ("a.csv", b"x,y\n10,2"),
        ("a.csv", b'name;x;y;z;power_dbm\n;m;m;m;dBm\n"a";10,5;2;1;20\nb;7;-3;;3\n'),
        ("a.tsv", "x\ty\n10\t2\n11\t3".encode("utf-16")),
        ("a.txt", b"lat|lon\n50.001|10.002\n"),
        ("a.xlsx", None),
    ],
)
def test_any_bytes_give_a_site_or_one_input_error(tmp_path, name, whole):
    rng, path, sites = np.random.default_rng(0), tmp_path / name, 0
    whole = whole or workbook(path, a=["xy", [10, 2]]).read_bytes()
    (tmp_path / "aps.csv").write_text("lat,lon\n50,10" if name == "a.txt" else "x,y\n0,0")
    warnings.simplefilter("ignore", InputWarning)
    for content in [whole, *(mangled(rng, whole) for _ in range(150)), *map(rng.bytes, range(50))]:
        path.write_bytes(content)
        try:
            site = load_site(path, scenario=SMALL, subarrays_path=tmp_path / "aps.csv")
        except InputError as error:
            assert str(error).startswith(f"{path}: ")
            assert len(str(error).splitlines()) == 1
        else:
            assert site.user_positions.shape == (site.network.num_users, 3)
            sites += 1
    assert 0 < sites < 150

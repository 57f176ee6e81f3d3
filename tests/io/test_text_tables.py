"""A file as people save it gives the same pattern as a clean one, or a message that names the cause."""

import gzip

import numpy as np
import pytest

from ppgd import InputError, PpgdWarning, read

POINTS = [[1.5, 20.25], [1003.75, 4.0], [5.125, 6.5]]
SPECIES = ["red oak", "érable", "ash"]
CLEAN = "x,y,species\n1.5,20.25,red oak\n1003.75,4,érable\n5.125,6.5,ash\n"
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
R_TABLE = '"x" "y" "species"\n"7" 1.5 20.25 "red oak"\n"2" 1003.75 4 "érable"\n"3" 5.125 6.5 "ash"\n'


def prefixed(header, *cells):
    lines = CLEAN.splitlines()
    return "".join(f"{cell},{line}\n" for cell, line in zip([header, *cells], lines, strict=True))


SAVED = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces after commas": CLEAN.replace(",", " , "),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    "thousands after points": GERMAN.replace("1003", "1.003"),
    "thousands after spaces": GERMAN.replace("1003", "1\u202f003"),
    "thousands after commas": CLEAN.replace("1003.75", '"1,003.75"'),
    "exponents": CLEAN.replace("1003.75", "1.00375E+03").replace("1.5", "+.15D1"),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": GERMAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "unbreakable spaces": CLEAN.replace(" ", "\xa0"),
    "gzip": gzip.compress(CLEAN.encode()),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "titles": "Plot 7, survey of 2019,,\nOrigin,10,20\n,,\n" + CLEAN,
    "title that names the axes": "Trees with x and y\n" + CLEAN,
    "comments": '# he said, "go\n' + CLEAN.replace("\n1003", "\n# 9,9,elm\n1003"),
    "long preamble": "# note\n" * 1000 + CLEAN,
    "header in a comment": "# made by numpy\n# " + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing separators": "x,y,species\n" + BODY.replace("\n", ",\n"),
    "units row": "x,y,species\nm,m,\n" + BODY,
    "markdown": "| x | y | species |\n|---|---|---|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in BODY.splitlines()),
    "header repeated": CLEAN.replace("\n5.125", "\nx,y,species\n5.125"),
    "source below": CLEAN + "Source: field notes\n",
    "totals below": prefixed("id", 1, 2, 3) + "Total,1010.375,30.75,\n",
    "R write.table": R_TABLE,
    "R write.table with decimal commas": R_TABLE.replace(".", ","),
    "R write.table with commas": "x,y,species\n" + prefixed("", 1, 2, 3).partition("\n")[2],
    "R write.table without quotes": R_TABLE.replace('"7"', "7").replace('"2"', "2").replace('"3"', "3"),
    "each line in quotes": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "R write.csv": prefixed('""', '"1"', '"2"', '"3"'),
    "R write.csv twice": prefixed("X", 1, 2, 3),
    "ImageJ": prefixed(" ,Area,XM,YM", "1,9,0,0", "2,9,0,0", "3,9,0,0").replace("x,y", "X,Y"),
    "colours first": prefixed("colour", "#ff0000", "#00ff00", "#0000ff"),
    "note of two lines": prefixed("note", '"leans,\n# north"', "", '5" wide'),
    "other order": "species,Y,X\nred oak,20.25,1.5\nérable,4,1003.75\nash,6.5,5.125\n",
    "units after spaces": R_TABLE.replace('"x" "y"', "id x (m) y (m)"),
}


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "trees.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        load.said = []
        return read(path, notify=load.said.append, **options)

    return load


@pytest.mark.parametrize("form", SAVED)
def test_saved_form_gives_the_clean_pattern(load, form):
    pattern = load(SAVED[form], marks="species")
    assert pattern.positions.tolist() == POINTS
    assert pattern.marks["species"].tolist() == SPECIES


@pytest.mark.parametrize(
    ("x", "y", "units"),
    [
        ("X", "Y", None),
        ("x (m)", "y (m)", "m"),
        ("X [km]", "Y [km]", "km"),
        ("x_um", "y_um", "µm"),
        ("X..m.", "Y..m.", "m"),
        ("x in metres", "y in metres", "m"),
        ("Easting", "Northing", None),
        ("UTM_E", "UTM_N", None),
        ("gx", "gy", None),
        ("xcoord", "ycoord", None),
        ("posX", "posY", None),
        ("X-coordinate", "Y-coordinate", None),
        ("POINT_X", "POINT_Y", None),
        ("Centroid X µm", "Centroid Y µm", "µm"),
        ("Location_Center_X", "Location_Center_Y", None),
        ("Cell X Position", "Cell Y Position", None),
        ("XM", "YM", None),
    ],
)
def test_usual_names_are_found_and_said(load, x, y, units):
    pattern = load(f"max,{y},may,{x},x_err,y_err\n9,2,9,1,0,0\n9,4,9,3,0,0\n")
    assert pattern.positions.tolist() == [[1, 2], [3, 4]]
    assert pattern.window.units == units
    assert f"x from column {x!r}, y from column {y!r}" in load.said[0]


@pytest.mark.parametrize(
    "content",
    [
        "1.5 2\n3 4.5\n5 7\n",
        "  1.5\t 2\n  3\t 4.5\n  5\t 7\n",
        "1,5;2\n3;4,5\n5;7\n",
        "1,5 2\n3 4,5\n5 7\n",
        "Plot 7\n1.5, 2\n3, 4.5\n5, 7\n",
        "# x y\n1.5e0 2\n3 4.5 # checked\n5 7\n",
        "1,1.5,2\n2,3,4.5\n3,5,7\n",
        ",0,1\n0,1.5,2\n1,3,4.5\n2,5,7\n",
        '"V1" "V2"\n"1" 1.5 2\n"2" 3 4.5\n"3" 5 7\n',
        "oak,1.5,2\nash,3,4.5\nelm,5,7\n",
        "id,along,across\n7,1.5,2\n3,3,4.5\n9,5,7\n",
    ],
)
def test_two_columns_of_numbers_need_no_names(load, content):
    assert load(content).positions.tolist() == [[1.5, 2], [3, 4.5], [5, 7]]
    assert "x from column" in load.said[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n3,NA\n", r"trees.csv, line 3, column 'y': the value is missing"),
        ("3,NA\n1,2\n4,5\n", r"line 1, column 'V2'"),
        ("x,y\n1,2\n4,5\nNA,NA\n", r"line 4, column 'x'"),
        ("title\n\nx,y\n1,2\n\n# note\n3,abc\n", r"line 7, column 'y': 'abc' is not a number"),
        ("x,y\n#N/A,2\n3,4\n5,6\n", r"line 2, column 'x'"),
        ("x,y\n1,2\n3,4\n5", r"line 4, column 'y': the cell is empty"),
        ("x,y\n1,2\n3,inf\n", "infinite"),
        ("x,y\n1,2\n3,1_0\n", "'1_0' is not a number"),
        ("x;y\n1,5;2,5\n3.25;4,5\n", "line 3.*decimal sign"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "line 2 has 4 cells"),
        ("x,y\n9,2,7\n3,4,7\n", "line 2 has 3 cells"),
        ("id x y z\n1 2 3 4\n2 5 6\n", "line 3 has 3 cells"),
        ('x,y,a\n1,2,"b\n3,4,c\n5,6,d\n', "line 2: a quote"),
        ('x,y,a\n1,2,"b\n3,4,"c\n5,6,d\n7,8,e\n', "line 2: a quote"),
        ('x,y\n"1,234",2\n"3,456",4\n', "line 2, column 'x'.*1.234 or 1234.*--decimal"),
        ("1,5,9\n7,2,4\n3,3,3\n", "--x COLUMN --y COLUMN"),
        ("x,dbh\n1,2\n3,4\n", "--x COLUMN --y COLUMN"),
        ("x,y,x\n1,2,3\n4,5,6\n", "columns 1 and 2.*columns 3 and 2.*--x"),
        ("x1,y1,x2,y2\n1,2,3,4\n5,6,7,8\n", "'x1' and 'y1'.*'x2' and 'y2'.*--x"),
        ("x_km,y_m\n1,2\n3,4\n", "is in km"),
        ("lon,lat\n10,60\n100,-20\n", "too large for a plane.*distortion"),
        ("lon,lat\n10,95\n11,96\n", "longitude first"),
        ("x,y,species\n1,2,oak\n3,4,ash\0\n5,6,elm\n", "line 3 has a NUL byte"),
        ("x,y\n", "no points; at least 2"),
        ("x,y\n1,2\n", "one point; at least 2"),
        ("", "empty"),
        ("name,town\nann,york\n", "columns are 'name', 'town'"),
        ("x\n1\n2\n", "only one column"),
        ("x,y\n1,2\n3,4\nsome junk\n", "line 4"),
        ("x,y\n1,2\n3,2\n", "on one line.*--window"),
        (b"\xd0\xcf\x11\xe0junk", r"Save it as \.xlsx"),
        (CLEAN.encode("utf-16-le"), "line 1 has a NUL byte.*UTF-8"),
        (CLEAN.encode("utf-16-be"), "line 1 has a NUL byte.*UTF-8"),
        (b"\x01\x02\0\0\0\x03", "not text"),
    ],
)
@pytest.mark.parametrize("arrow_from", [0, 1000])
def test_faults_are_named(load, content, message, arrow_from, monkeypatch):
    monkeypatch.setattr("ppgd.io._delimited._QUICK_FROM", arrow_from)
    with pytest.raises(InputError, match=message):
        load(content)


def test_flags_settle_what_is_ambiguous(load):
    content = 'x,y\n"1,234",2\n"3,456",4\n'
    assert load(content, decimal=",").positions[0, 0] == 1.234
    assert load(content, decimal=".").positions[0, 0] == 1234
    assert load("x;y\n1.234;2\n3.456;4\n", decimal=",").positions[0, 0] == 1234
    assert load("1,5,9\n7,2,4\n", x="3", y=1).positions.tolist() == [[9, 1], [4, 7]]
    assert load("Plot,1,2\nu (m),v (m),w\n1,5,9\n7,2,4\n", x="V", y="u").positions[0].tolist() == [5, 1]


def test_assumptions_are_said(load):
    assert load("x;y\n1,234;2\n3,456;4\n").positions[0, 0] == 1.234
    assert "--decimal" in load.said[1]
    load(SAVED["titles"])
    assert "lines 1, 2" in load.said[1]
    load(SAVED["totals below"])
    assert "line 5" in load.said[1]
    load(SAVED["windows-1252"])
    assert "Windows-1252" in load.said[1]
    assert "estimated" in load.said[-1]


def test_degrees_are_planar_only_on_request(load):
    assert load("lon,lat\n10,60\n11,61\n", crs="planar").positions.tolist() == [[10, 60], [11, 61]]
    assert load("lon,lat,x,y\n10,60,1,2\n11,61,3,4\n").positions.tolist() == [[1, 2], [3, 4]]


def test_marks_are_numbers_or_categories(load):
    content = "x;y;DBH (cm);code;tag;n\n1;2;1,5;1;007;3\n3;4;20;2;12;9007199254740993\n"
    marks = load(content, marks="dbh,code:category,tag,n").marks
    assert {name: values.tolist() for name, values in marks.items()} == {
        "DBH (cm)": [1.5, 20],
        "code": ["1", "2"],
        "tag": ["007", "12"],
        "n": [3, 2**53 + 1],
    }


def test_faulty_marks_are_named(load):
    content = "x,y,dbh,species\n1,2,5,oak\n3,4,dead,\n5,7,6,ash\n"
    with pytest.raises(InputError, match=r"line 3, column 'dbh'.*dbh:category"):
        load(content, marks="dbh")
    with pytest.raises(InputError, match=r"no column 'height'.*'dbh', 'species'"):
        load(content, marks="height")
    with pytest.raises(InputError, match="cannot be named 'x'"):
        load(content, marks="x")
    with pytest.warns(PpgdWarning, match="line 3, column 'species'"):
        assert load(content, marks="species").marks["species"].tolist() == ["oak", "NA", "ash"]


def test_where_keeps_rows_before_they_are_checked(load):
    content = "x,y,species,year\n1,2,oak,2020.0\nNA,4,elm,2020\n5,7,ash,2020\n6,1,oak,2021\n"
    assert load(content, where="species=oak").positions[:, 0].tolist() == [1, 6]
    assert load(content, where=["species=oak", "species=ash", "year=2020"]).positions[:, 0].tolist() == [1, 5]
    assert load(content, where={"species": ["oak", "ash"]}).n == 3
    with pytest.raises(InputError, match="'ash', 'elm', 'oak'"):
        load(content, where="species=yew")
    with pytest.raises(InputError, match="COLUMN=VALUE"):
        load(content, where="oak")


def test_long_ids_are_told_apart(load):
    content = "id,x,y\n" + "".join(f"314159260000710000{1 + row % 4},{row},{row % 7}\n" for row in range(40))
    assert load(content, where="id=3141592600007100001").n == 10
    assert len(set(load(content, marks="id").marks["id"])) == 4
    assert load("a,x,y\n1.000000000000000056e-01,1,2\n0.1,2,3\n0.2,3,4\n", where="a=0.1").n == 2


@pytest.mark.parametrize(
    ("foot", "count"),
    [
        ("SD,4,4", 4),
        ("Max,4,4\nMin,9,2", 5),
        ("Total,4,4", 4),
        ("SD,4,4\nTotal,10,12", 4),
        ("Total,6,8", 3),
        ("Mean,2,2.67\nSD,1,2.08\nSource: the census", 3),
        ("Count,,", 3),
    ],
)
def test_a_last_row_is_a_total_only_if_its_numbers_say_so(load, foot, count):
    assert load(f"state,x,y\nND,1,1\nMN,2,5\nIA,3,2\n{foot}\n").n == count


@pytest.mark.parametrize("titles", [100, 300])
@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_many_lines_of_settings_may_stand_above(load, titles, separator):
    table = "x,y\n1.5,2\n3,4.5\n".replace(",", separator)
    above = "".join(f"Setting {line}: on\n" for line in range(titles))
    assert load(above + table).positions.tolist() == [[1.5, 2], [3, 4.5]]


@pytest.mark.parametrize("form", SAVED)
def test_arrow_splits_cells_as_the_definition_does(load, form, monkeypatch):
    monkeypatch.setattr("ppgd.io._delimited._QUICK_FROM", 0)
    test_saved_form_gives_the_clean_pattern(load, form)


def test_repeated_points_are_kept_with_a_warning():
    points = np.random.default_rng(0).random((200, 2))
    with pytest.warns(PpgdWarning, match="20 of 220"):
        assert read(np.vstack([points, points[:20]]), notify=None).n == 220


def test_only_points_near_a_periodic_edge_are_wrapped(load):
    torus = {"window": "0,1,0,1", "periodic": True}
    wrapped = load("x,y\n1,0.5\n-1e-17,0.25\n1.009,0.75\n", **torus).positions[:, 0]
    assert wrapped == pytest.approx([0, 0, 0.009])
    for far in ("256", "1.011"):
        with pytest.raises(InputError, match=r"line 3.*within 1%"):
            load(f"x,y\n0.5,0.5\n{far},0.5\n", **torus)


def test_points_outside_are_counted_and_the_first_is_named(load):
    with pytest.raises(InputError, match=r"line 4: \(5, 1\) is outside.*2 of 4 points"):
        load("x,y\n1,1\n\n5,1\n2,2\n1,-1\n", window="0,4,0,2")
    with pytest.raises(InputError, match="swapped"):
        load("x,y\n1,3\n2,4\n", window="0,4,0,2")


def test_a_declared_window_is_used_as_it_is(load):
    assert load("x,y\n0.1,0.1\n0.2,0.3\n", window="0,4,0,2").window.area == 8


def test_the_estimated_window_has_unbiased_sides():
    rng = np.random.default_rng(0)
    sides = [read(rng.random((5, 2)), notify=None).window.extent for _ in range(300)]
    assert np.mean(sides) == pytest.approx(1, abs=0.03)  # The bounding box gives 2/3.


def test_input_past_the_limits_is_refused(load, tmp_path):
    with pytest.raises(InputError, match="limit of 5,000,000 rows"):
        load(b"1,2\n" * 5_001_000)
    with pytest.raises(InputError, match="limit of 16,384 columns"):
        load("1," * 20_000)
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(500_000_001)
    with pytest.raises(InputError, match="limit of 500,000,000 bytes"):
        read(tmp_path / "huge.csv")


def test_unreadable_paths_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="directory"):
        read(tmp_path)

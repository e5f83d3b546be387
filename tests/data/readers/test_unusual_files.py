"""MATLAB, gretl and R files, tables in pages, missing names, and the files that must be converted first."""

import io
import json
import struct
import zipfile

import numpy as np
import pytest
from data_shorthand import dated_values, messages_of, sample_of, table_of, values_of, workbook_of

from garchcli.data import DataOptions, open_table
from garchcli.data.readers.formats.r_times import local_times
from garchcli.data.tables.arguments import open_data
from garchcli.errors import DataError

DAYS = np.busday_offset("2020-01-06", np.arange(60))


def matlab_file(variables):
    from scipy.io import savemat

    stream = io.BytesIO()
    savemat(stream, variables)
    return stream.getvalue()


def matlab_object(name, class_name):
    """Return a variable of the opaque class in which MATLAB saves a datetime or a table."""
    int8, uint32, matrix, opaque_class = 1, 6, 14, 17

    def element(kind, content):
        return struct.pack("=II", kind, len(content)) + content + bytes(-len(content) % 8)

    flags = element(uint32, struct.pack("=II", opaque_class, 0))
    names = b"".join(element(int8, text.encode()) for text in (name, "MCOS", class_name))
    reference = matlab_file({"x": np.ones((6, 1), np.uint32)})[len(matlab_file({})) :]
    return element(matrix, flags + names + reference)


def gretl_file(frequency, start, kind="time-series"):
    return (
        f'<?xml version="1.0"?><gretldata frequency="{frequency}" startobs="{start}" type="{kind}">'
        '<variables><variable name="y" label="Index"/></variables>'
        "<observations><obs>1.5</obs><obs>NA</obs><obs>3</obs><obs>4</obs></observations></gretldata>"
    )


def test_matlab_variables_of_one_length_make_a_table(tmp_path):
    datenums = [737791.0, 737792.0, 737793.0]  # MATLAB's datenum(2020, 1, 1) is 737791
    variables = {"s": {"dates": datenums}, "X": [[1, 4], [2, 5], [3, 6]], "z": [1j, 2j, 3j], "other": [7, 8]}
    table = table_of(tmp_path, matlab_file(variables))
    assert dated_values(table, "X2") == {"2020-01-01": 4, "2020-01-02": 5, "2020-01-03": 6}
    assert "1 variable of a type that cannot be read (z)" in messages_of(table)


def test_matlab_objects_are_named_with_the_way_to_convert_them(tmp_path):
    objects = matlab_object("dates", "datetime") + matlab_object("prices", "table")
    table = table_of(tmp_path, matlab_file({"y": [1, 2, 3]}) + objects)
    assert values_of(table) == [1, 2, 3]
    assert "a datetime or a table" in messages_of(table)
    with pytest.raises(DataError, match=r"no vector or matrix.*datenum"):
        table_of(tmp_path, matlab_file({}) + objects)


def test_a_missing_datenum_leaves_the_others_dates(tmp_path):
    table = table_of(tmp_path, matlab_file({"dates": [737792, np.nan, 737791], "y": [1, 2, 3]}))
    assert dated_values(table, "y") == {"2020-01-01": 3, "2020-01-02": 1}


def test_data_with_a_format_version_is_no_saved_model(tmp_path):
    content = json.dumps({"format_version": 1, "data": [{"y": 1.5}, {"y": 2.5}]})
    assert values_of(table_of(tmp_path, content)) == [1.5, 2.5]


def test_matlab_dates_as_text(tmp_path):
    variables = {"day": np.array(["2020-01-03", "2020-01-02"], object), "y": [1, 2]}
    assert dated_values(table_of(tmp_path, matlab_file(variables)), "y") == {"2020-01-02": 2, "2020-01-03": 1}


@pytest.mark.parametrize(
    ("frequency", "start", "last"),
    [
        (1, "1990", "1993"),
        (4, "1990:3", "1991q2"),
        (12, "1990.10", "1991-01"),
        (52, "2020/01/01", "2020-01-22"),
        (5, "2020-01-02", "2020-01-07"),
        (7, "2020-01-02", "2020-01-05"),
        (5, "1", "4"),
    ],
)
def test_gretl_dates_follow_from_the_start_and_the_frequency(tmp_path, frequency, start, last):
    values = dated_values(table_of(tmp_path, gretl_file(frequency, start)), "Index")
    assert (list(values.values()), list(values)[-1]) == ([1.5, 3, 4], last)


def test_a_gretl_panel_has_units(tmp_path):
    table = table_of(tmp_path, gretl_file(2, "1:1", "stacked-time-series"), by="unit")
    assert {label: values_of(group) for label, group in table.groups()} == {"1": [1.5], "2": [3, 4]}


@pytest.mark.parametrize(
    ("name", "columns"),
    [("r_ws_seed.RData", ["y"]), ("r_ws_sequence.RData", ["y"]), ("r_native_gbk.rds", ["上证", "深证"])],
)
def test_the_data_in_an_r_file_is_found(cases, name, columns):
    table = open_table(cases / "files" / name, DataOptions())
    assert (table.numeric_names(), len(table.timeline())) == (columns, 300)


@pytest.mark.parametrize(
    ("zone", "clock"), [("GMT+8", "04:00"), ("JST-9", "21:00"), ("IST-5:30", "17:30"), ("NewYork", "07:00")]
)
def test_r_time_zones(zone, clock):
    noon_in_greenwich = np.array([43_200.0])
    assert local_times(noon_in_greenwich, zone)[0] == np.datetime64(f"1970-01-01T{clock}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"MATLAB 7.3 MAT-file" + bytes(200), "version 7.3.*-v7"),
        (b"gretl-purebin" + bytes(200), "binary gretl file.*CSV"),
        (
            b"\xd0\xcf\x11\xe0" + bytes(600) + "EncryptedPackage".encode("utf-16-le"),
            "a password.*save a copy",
        ),
        (gretl_file(1, "1990")[:-30], "damaged gretl file"),
    ],
    ids=["matlab", "gretl", "password", "truncated"],
)
def test_what_cannot_be_read_is_named(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        table_of(tmp_path, content)


def test_a_damaged_sheet_does_not_refuse_the_others(tmp_path):
    book = workbook_of({"notes": [["a"]], "data": [["y"], *([row + 0.5] for row in range(60))]})
    damaged = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(damaged, "w") as target:
        for name in source.namelist():
            target.writestr(
                name, b"<worksheet><sheetData><row></c>" if "sheet1" in name else source.read(name)
            )
    table = table_of(tmp_path, damaged.getvalue())
    assert len(values_of(table)) == 60
    assert "another table could not be read" in messages_of(table)


def page(rows, offset=0):
    return "date,y\n" + "".join(f"{DAYS[row]},{row + offset}\n" for row in rows)


def test_pages_that_agree_are_one_table(tmp_path):
    content = page(range(20)) + page(range(18, 40)) + "\n" + page(range(40, 60))
    assert values_of(table_of(tmp_path, content)) == list(range(60))
    assert values_of(table_of(tmp_path, content, sheet="3")) == list(range(40, 60))


def test_tables_that_disagree_or_have_titles_stay_apart(tmp_path):
    assert values_of(table_of(tmp_path, page(range(30)) + page(range(25, 40), offset=7))) == list(range(30))
    assert values_of(table_of(tmp_path, page(range(30)) + "\nSilver\n" + page(range(30, 40)))) == list(
        range(30)
    )


@pytest.mark.parametrize("cells", ["1,234.5", "12,5", "Acme, Inc"])
def test_a_value_that_is_split_is_no_missing_name(tmp_path, cells):
    with pytest.raises(DataError, match="the header has 3 names"):
        table_of(tmp_path, "date,y,z\n" + "".join(f"{day},1.5,{cells}\n" for day in DAYS))


@pytest.mark.parametrize("fields", ["ohlcv", "lhocv", "cohlv"])
@pytest.mark.parametrize("direction", [1, -1])
def test_the_close_is_found_without_a_header(tmp_path, fields, direction):
    generator = np.random.default_rng(1)
    path = 100 + np.cumsum(generator.normal(size=(60, 2)) * [0.3, 1])
    opening, close = path[::2], path[1::2]
    high, low = np.maximum(opening, close) + 0.2, np.minimum(opening, close) - 0.2
    columns = {"o": opening, "h": high, "l": low, "c": close, "v": generator.integers(1000, 9000, 60)}
    rows = zip(DAYS, *(columns[field] for field in fields), strict=True)
    table = table_of(tmp_path, "".join([",".join(map(str, row)) + "\n" for row in rows][::direction]))
    assert table.closing_price(table.numeric_names()) == f"v{fields.index('c') + 2}"


def test_unrelated_columns_have_no_close(tmp_path):
    prices = np.cumsum(np.random.default_rng(2).normal(size=(60, 4)), axis=0) + np.array([50, 100, 200, 400])
    table = table_of(tmp_path, "".join(",".join(map(str, row)) + "\n" for row in prices))
    assert table.closing_price(table.numeric_names()) is None


def test_a_column_wins_over_the_stem_of_a_file(tmp_path):
    (tmp_path / "vix.csv").write_text("date,close,vix\n2020-01-02,1,2\n2020-01-03,3,4\n")
    (tmp_path / "gold.csv").write_text("date,price\n2020-01-02,5\n2020-01-03,6\n")
    (tmp_path / "metals.csv").write_text("date,GOLD,TIN\n2020-01-02,7,1\n2020-01-03,14,2\n")
    first, *others = (tmp_path / f"{name}.csv" for name in ("vix", "gold", "metals"))
    panel, _ = open_data(first, others, DataOptions(returns="simple"))
    returns = [sample_of(panel, name).y[0, 0] for name in ("vix", "gold", "GOLD")]
    assert returns == pytest.approx([1, 0.2, 1])


def test_a_model_of_all_columns_names_those_that_it_leaves_out(garch):
    returns = np.random.default_rng(3).normal(size=(60, 2))
    content = "date,a,b,empty,\n" + "".join(
        f"{day},{a},{b},,\n" for day, (a, b) in zip(DAYS, returns, strict=True)
    )
    assert "were left out (empty)" in garch("ccc", "-", "--arch", "0", "--garch", "0", stdin=content).err

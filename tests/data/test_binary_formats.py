"""Stata, Excel and Parquet files."""

import datetime
import io
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from data_shorthand import remarks_of, sample_of, table_of, values_of

from garchcli.data.formats import stata
from garchcli.errors import DataError, UsageError

Y = [1.5, -2.25, 3.5]


def dta(columns, version=118, **keywords):
    stream = io.BytesIO()
    pd.DataFrame(columns).to_stata(stream, write_index=False, version=version, **keywords)
    return stream.getvalue()


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_releases_and_their_truncation(tmp_path, version):
    content = dta({"y": Y * 9, "name": ["a", "", "c"] * 9}, version)
    table = table_of(tmp_path, content)
    assert (values_of(table), table.numeric_names()) == (Y * 9, ["y"])
    for size in (20, len(content) // 2, len(content) - 15):
        with pytest.raises(DataError, match="truncated"):
            table_of(tmp_path, content[:size])


@pytest.mark.parametrize(
    ("display", "label"),
    [
        ("%td", "1960-02-23"),
        ("%tdDD/NN/CCYY", "1960-02-23"),
        ("%-d", "1960-02-23"),
        ("%tw", "1961-01-08"),
        ("%tm", "1964-06"),
        ("%tq", "1973q2"),
        ("%tc", "1960-01-01 00:00:00.053"),
        ("%tbnyse", "53"),
    ],
)
def test_time_formats(tmp_path, display, label):
    content = dta({"s": [60.0, 54.0, 53.0], "y": Y})
    content = content.replace(b"%10.0g".ljust(20, b"\0"), display.encode().ljust(20, b"\0"), 1)
    sample = sample_of(table_of(tmp_path, content), "y")
    assert (sample.time.label(0), sample.y[0].tolist()) == (label, Y[::-1])


def test_labels_and_tagged_missing_values(tmp_path):
    content = dta({"y": np.array([1, 77, 5], "i1")}, value_labels={"y": {1: "one"}})
    assert values_of(table_of(tmp_path, content.replace(b"<data>\1\x4d", b"<data>\1\x66"))) == [1, 5]


def test_stray_byte_in_a_label(tmp_path):
    content = dta({"y": Y}, variable_labels={"y": "2003~2010"}).replace(b"3~2", b"3\x962")
    assert values_of(table_of(tmp_path, content)) == Y


def test_unknown_release_is_named(tmp_path):
    with pytest.raises(DataError, match="release 131"):
        table_of(tmp_path, dta({"y": Y}).replace(b">118<", b">131<"))


def test_large_stata_files_are_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(stata, "IN_MEMORY_BYTES", 0)
    monkeypatch.setattr(stata, "_CHUNK_ROWS", 70)
    assert values_of(table_of(tmp_path, dta({"x": Y[::-1] * 50, "y": Y * 50}))) == Y * 50


@pytest.mark.parametrize("option", ["sep", "decimal", "encoding", "sheet", "date_format"])
def test_options_for_text_are_refused(tmp_path, option):
    with pytest.raises(UsageError, match="does not apply"):
        table_of(tmp_path, dta({"y": Y}), **{option: "utf-8" if option == "encoding" else ","})


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["A cover with no data"])
    for name, sign in (("Daily", 1), ("Mirror", -1)):
        sheet = book.create_sheet(name)
        for row in (["Title"], [], ["date", "y", "text"]):
            sheet.append(row)
        for day, value in enumerate([1.125, 2.375, 3.625], 1):
            sheet.append([datetime.date(2020, 1, day), sign * value, "1,5"])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_excel(tmp_path):
    table = table_of(tmp_path, workbook())
    sample = sample_of(table, "y", "text")
    assert (sample.y.tolist(), sample.time.label(0)) == ([[1.125, 2.375, 3.625], [1.5] * 3], "2020-01-01")
    assert "read the sheet 'Daily'" in remarks_of(table)
    assert values_of(table_of(tmp_path, workbook(), sheet="mirror"))[0] == -1.125
    with pytest.raises(DataError, match="its sheets are Sheet, Daily, Mirror"):
        table_of(tmp_path, workbook(), sheet="Weekly")


def test_a_missing_extra_gives_the_command(tmp_path, monkeypatch):
    content = workbook()
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(DataError, match=r'pip install "garchcli\[excel\]"'):
        table_of(tmp_path, content)


def test_parquet(tmp_path):
    content = pd.DataFrame({"y": Y}, index=pd.date_range("2020-01-01", periods=3)).to_parquet()
    sample = sample_of(table_of(tmp_path, content), "y")
    assert (sample.y[0].tolist(), sample.time.label(-1)) == (Y, "2020-01-03")
    with pytest.raises(DataError, match="truncated"):
        table_of(tmp_path, content[:-20])


def test_a_false_number_of_rows(tmp_path):
    content = dta({"y": Y}).replace(b"<N>\3\0\0\0", b"<N>\3\0\0\x70")
    with pytest.raises(DataError, match="too short for its number of rows"):
        table_of(tmp_path, content)

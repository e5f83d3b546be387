"""A reading of dates must agree with the evidence in the column."""

import numpy as np
import pytest
from data_shorthand import (
    dated_values,
    messages_of,
    sample_of,
    table_of,
    values_of,
    warning_codes_of,
    workbook_of,
)

from garchcli.errors import DataError

DAYS = np.busday_offset("2016-01-04", np.arange(300))
DAYS_FROM_1960 = (DAYS - np.datetime64("1960-01-01")).astype(int)


def numbered_rows(header, times):
    """Return a table whose column y counts its rows from 0."""
    return f"{header},y\n" + "".join(f"{time},{row}\n" for row, time in enumerate(times))


def labels(folder, header, times):
    return list(dated_values(table_of(folder, numbered_rows(header, times)), "y"))


@pytest.mark.parametrize(
    "counts",
    [DAYS_FROM_1960, DAYS_FROM_1960[:3], DAYS_FROM_1960[::5], DAYS_FROM_1960 - 9500, range(110101, 110400)],
)
def test_counts_of_days_keep_their_order(tmp_path, counts):
    assert labels(tmp_path, "date", counts) == [str(number) for number in counts]
    assert labels(tmp_path, "date", counts[::-1]) == [str(number) for number in counts]


@pytest.mark.parametrize("pattern", ["%m%d%y", "%d%m%y", "%y%m%d", "%d%m%Y"])
def test_true_dates_without_separators_are_read(tmp_path, pattern):
    assert labels(tmp_path, "date", [day.strftime(pattern) for day in DAYS.tolist()]) == list(map(str, DAYS))


def test_stacked_counts_of_days_are_not_strung_together(tmp_path):
    table = table_of(
        tmp_path, numbered_rows("id,date", [f"{id},{day}" for id in "AB" for day in DAYS_FROM_1960])
    )
    with pytest.raises(DataError, match=r'20457 is repeated.*by="id"'):
        sample_of(table, "y")


WEEKS = [f"{2000 + week // 52},{week % 52 + 1}" for week in range(200)]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("year,week", WEEKS[::-1]),
        ("year,week", WEEKS[:100] * 2),
        ("year,period", [f"{2000 + row // 5},{('a', 'b', 'c', 'd', 'all')[row % 5]}" for row in range(200)]),
        ("year", [2000, *range(2000, 2199)]),
    ],
    ids=["newest first", "stacked", "unknown periods", "annual"],
)
def test_a_repeated_year_stops_and_the_remedy_works(tmp_path, header, rows):
    content = numbered_rows(header, rows)
    with pytest.raises(DataError, match=r'the year 2000 is repeated.*no other dates.*time="_n"') as raised:
        values_of(table_of(tmp_path, content))
    assert "by=" not in str(raised.value)
    assert values_of(table_of(tmp_path, content, time="_n")) == list(range(200))


def test_series_that_take_turns_within_each_year_stop(tmp_path):
    content = numbered_rows("year,id", [f"{2000 + row // 4},{row % 4 + 1}" for row in range(200)])
    with pytest.raises(DataError, match=r'the year 2000 is repeated.*by="id"'):
        values_of(table_of(tmp_path, content))


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("year,week", WEEKS),
        ("Year,Direction", [f"{day.year},{'Up' if day.day % 3 else 'Down'}" for day in DAYS.tolist()]),
        ("year,day", [f"{day:%Y,%a}" for day in DAYS.tolist()]),
        ("year,q", [f"{2000 + row // 4},{row % 4 + 1}" for row in range(200)]),
        ("Year,Month", [f"{'' if row % 12 else 2000 + row // 12},{row % 12 + 1}" for row in range(200)]),
    ],
    ids=["weeks", "days", "weekdays", "quarters", "year written once"],
)
def test_one_series_with_its_years_keeps_all_its_rows(tmp_path, header, rows):
    table = table_of(tmp_path, numbered_rows(header, rows))
    assert values_of(table) == list(range(len(rows)))
    assert warning_codes_of(table) == ["dates_not_understood"]


def test_each_group_may_be_one_series_with_its_years(tmp_path):
    content = numbered_rows("id,year,week", [f"{id},{week}" for id in "AB" for week in WEEKS])
    assert values_of(dict(table_of(tmp_path, content, by="id").groups())["B"]) == list(range(200, 400))


def test_a_summary_by_year_does_not_outrank_the_data(tmp_path):
    summary = [["Yr", "y"], [2015, 7], [2016, 8], [2017, 9]]
    content = workbook_of({"Summary": summary, "Data": [["y"], *([row + 0.5] for row in range(60))]})
    assert len(values_of(table_of(tmp_path, content))) == 60


def test_a_date_below_undated_rows_is_no_row(tmp_path):
    table = table_of(tmp_path, numbered_rows("t", range(1, 31)) + "\n2020-01-05,12\n")
    assert values_of(table) == list(range(30))


def test_a_year_without_values_below_the_table_is_no_row(tmp_path):
    table = table_of(tmp_path, numbered_rows("date", DAYS) + "\n2017*,\n")
    assert "mixed_periods" not in warning_codes_of(sample_of(table, "y"))
    assert "leaves out 1 line below the data" in messages_of(table)


def test_advice_for_dates_that_are_too_coarse(tmp_path):
    rows = [
        f"{day.year},{day.month},{count}" for day, count in zip(DAYS.tolist(), DAYS_FROM_1960, strict=True)
    ]
    content = numbered_rows("year,month,date", rows)
    with pytest.raises(DataError, match=r'2016-01 is repeated.*time=COL.*time="_n"'):
        values_of(table_of(tmp_path, content))
    assert values_of(table_of(tmp_path, content, time="date")) == list(range(300))


def test_advice_gives_the_position_of_a_name_with_a_comma(tmp_path):
    rows = [f"{day},{name},{field}" for day in DAYS[:9] for name in "AB" for field in "PV"]
    content = numbered_rows('date,"name, full",field', rows)
    with pytest.raises(DataError, match='by="2,field"'):
        values_of(table_of(tmp_path, content))
    assert list(dict(table_of(tmp_path, content, by="2,field").groups())) == ["A P", "A V", "B P", "B V"]


@pytest.mark.parametrize("units_a_day", [86_400, 86_400_000], ids=["SAS", "Stata"])
def test_times_from_1960_give_a_warning(tmp_path, units_a_day):
    def warning_codes(days):
        return warning_codes_of(table_of(tmp_path, numbered_rows("datetime", days * units_a_day)))

    assert warning_codes(DAYS_FROM_1960) == ["weekdays_shifted"]
    unix_days = DAYS.astype(int)
    sundays = unix_days[::5] - 1
    for days in (unix_days, sundays, unix_days[0] + np.arange(300)):
        assert warning_codes(days) == []


@pytest.mark.parametrize("pattern", ["%d%b%y:16:05:09", "%d%b%Y:16:05:09"])
def test_datetimes_as_sas_writes_them(tmp_path, pattern):
    cells = [day.strftime(pattern).upper() for day in DAYS.tolist()]
    assert labels(tmp_path, "date", cells) == [f"{day} 16:05:09" for day in DAYS]


def test_a_year_and_its_day_keep_their_order(tmp_path):
    cells = [day.strftime("%Y%j") for day in DAYS.tolist()]
    assert labels(tmp_path, "date", cells) == cells


def test_years_date_the_groups_of_a_panel(tmp_path):
    content = "country,year,y\nA,2001,1\nA,2002,2\nB,2003,4\nB,2002,3\n"
    groups = dict(table_of(tmp_path, content, by="country").groups())
    assert dated_values(groups["B"], "y") == {"2002": 3, "2003": 4}


def test_a_year_and_a_coded_period(tmp_path):
    assert labels(tmp_path, "Jahr,Quartal", ["2001,Q3", "2001,Q4", "2002,Q1"]) == [
        "2001q3",
        "2001q4",
        "2002q1",
    ]
    table = table_of(tmp_path, numbered_rows("year,period", ["2001,M11", "2001,M12", "2001,M13", "2002,M01"]))
    assert dated_values(table, "y") == {"2001-11": 0, "2001-12": 1, "2002-01": 3}
    assert "other codes (M13)" in messages_of(table)
    assert warning_codes_of(table) == ["rows_without_date"]


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["99/12/30", "99/12/31", "100/01/03"], ["2010-12-30", "2010-12-31", "2011-01-03"]),
        (["109年1月2日", "109年1月3日"], ["2020-01-02", "2020-01-03"]),
        (["Oct 2019", "Nov 2019 r", "Dec 2019 (p)"], ["2019-10", "2019-11", "2019-12"]),
        (["2016", "2017", "2018p", "2019*"], ["2016", "2017", "2018", "2019"]),
        ([20013, 20014, 20021], ["2001q3", "2001q4", "2002q1"]),
    ],
)
def test_other_ways_to_write_dates(tmp_path, times, expected):
    assert labels(tmp_path, "date", times) == expected


def test_codes_are_not_taken_for_minguo_dates(tmp_path):
    assert labels(tmp_path, "code", ["123/45/67", "124/45/68", "500/1/2"]) == ["1", "2", "3"]


def test_an_unused_column_of_faulty_dates_does_not_refuse_the_file(tmp_path):
    rows = ["2020-02-30,2020-01-02", "2020-02-31,2020-01-03"]
    assert labels(tmp_path, "expiry,date", rows) == ["2020-01-02", "2020-01-03"]

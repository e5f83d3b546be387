"""Finding the dates, reading them, and putting the rows into time order."""

import pytest
from data_shorthand import messages_of, sample_of, table_of, values_of, warnings_of

from garchcli.errors import DataError, UsageError


def dated(*dates, name="when"):
    """Return the text of a table with a series and a column of these dates."""
    return f"y\t{name}\n" + "".join(f"{row}.5\t{date}\n" for row, date in enumerate(dates))


def labels(folder, *dates, name="when", **options):
    """Return the labels of the times that these written dates are read as."""
    return sample_of(table_of(folder, dated(*dates, name=name), **options), "y").time.labels()


@pytest.mark.parametrize(
    "dates",
    [
        ("2003-01-02", "2003-02-14"),
        ("2003/1/2", "2003/2/14"),
        ("2003.01.02", "2003.02.14"),
        ("2003-01-02T00:00:00Z", "2003-02-14T00:00:00Z"),
        ("2003-01-02 00:00:00-05:00", "2003-02-14 00:00:00-04:00"),
        ("02/01/2003", "14/02/2003"),
        ("1/2/2003", "2/14/2003"),
        ("1/2/2003 12:00:00 AM", "2/14/2003 12:00:00 AM"),
        ("1/2/03", "2/14/03"),
        ("02.01.2003", "14.02.2003"),
        ("02jan2003", "14feb2003"),
        ("2-Jan-03", "14-Feb-03"),
        ("Jan 2, 2003", "February 14th, 2003"),
        ("Thursday, January 2, 2003", "Fri, 14 Feb 2003"),
        ("2. Jänner 2003", "14 févr. 2003"),
        ("2 de enero de 2003", "14 февраля 2003"),
        ("2003年1月2日", "2003年2月14日"),
        ("20030102", "20030214"),
    ],
)
def test_days(tmp_path, dates):
    assert labels(tmp_path, *dates) == ["2003-01-02", "2003-02-14"]


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (("192612", "192701"), ["1926-12", "1927-01"]),
        (("1926-12", "1927-01"), ["1926-12", "1927-01"]),
        (("1926m12", "1927m1"), ["1926-12", "1927-01"]),
        (("Dec-99", "Jan-00"), ["1999-12", "2000-01"]),
        (("1959q4", "Q1 1960"), ["1959q4", "1960q1"]),
        (("31/12/68", "13/01/69"), ["1968-12-31", "1969-01-13"]),
        (("1041465600", "1041552000"), ["2003-01-02", "2003-01-03"]),
        (("1041465600000", "1041465660000"), ["2003-01-02 00:00:00", "2003-01-02 00:01:00"]),
        (("45292", "45293"), ["2024-01-01", "2024-01-02"]),
        (("2003-01-02 9:30", "2003-01-02 1:05 PM"), ["2003-01-02 09:30:00", "2003-01-02 13:05:00"]),
        (("20030102 093000", "20030102T093000.25"), ["2003-01-02 09:30:00.000", "2003-01-02 09:30:00.250"]),
        (
            ("2020-11-01 01:30-04:00", "2020-11-01 01:30-05:00"),
            ["2020-11-01 05:30:00", "2020-11-01 06:30:00"],
        ),
        (("1990", "1991"), ["1990", "1991"]),
    ],
)
def test_other_frequencies(tmp_path, dates, expected):
    assert labels(tmp_path, *dates, name="date") == expected


def test_ambiguous_order_needs_the_option(tmp_path):
    dates = ("01/02/2020", "01/03/2020", "01/04/2020")
    with pytest.raises(DataError, match=r'`date_format="dmy"` .* `date_format="mdy"`'):
        labels(tmp_path, *dates)
    assert labels(tmp_path, *dates, date_format="dmy")[1] == "2020-03-01"
    assert labels(tmp_path, *dates, date_format="%m/%d/%Y")[1] == "2020-01-03"
    with pytest.raises(DataError, match="does not match `date_format="):
        labels(tmp_path, *dates, date_format="%Y-%m-%d")


def test_even_spacing_decides_monthly_dates(tmp_path):
    dates = [f"01/{month:02}/{year}" for year in (2019, 2020) for month in range(1, 13)]
    assert labels(tmp_path, *dates)[:2] == ["2019-01-01", "2019-02-01"]


def test_file_order_decides_short_years(tmp_path):
    dates = [f"{day:02}.{month:02}.20" for month in (1, 2) for day in range(1, 29)]
    assert labels(tmp_path, *dates)[:2] == ["2020-01-01", "2020-01-02"]


def test_dates_that_are_not_understood_give_a_warning(tmp_path):
    assert (
        "order in the file"
        in warnings_of(table_of(tmp_path, dated("day 2 of 9", "day 1 of 9", name="date")))[0]
    )


def test_impossible_date(tmp_path):
    with pytest.raises(DataError, match="line 3, column when: '2021-02-29'"):
        labels(tmp_path, "2021-02-28", "2021-02-29", "2021-03-01")


def test_dates_in_several_columns(tmp_path):
    table = table_of(tmp_path, "Date,Time,y\n2020-01-02,09:31,2\n2020-01-02,09:30,1\n")
    assert sample_of(table, "y").time.labels() == ["2020-01-02 09:30:00", "2020-01-02 09:31:00"]
    table = table_of(tmp_path, "Year,Month,y\n2020,1,2.5\n2019,12,1.5\n")
    assert (values_of(table), table.numeric_names()) == ([1.5, 2.5], ["y"])


def test_volumes_are_not_epoch_seconds(tmp_path):
    table = table_of(tmp_path, "volume,y\n1764851712,1.5\n1494747648,2.5\n1903401728,0.5\n1237577216,2\n")
    assert table.numeric_names() == ["volume", "y"]


def test_disorder_is_sorted_with_a_warning(tmp_path):
    table = table_of(tmp_path, dated("2020-01-01", "2020-01-03", "2020-01-02", "2020-01-04"))
    assert values_of(table) == [0.5, 2.5, 1.5, 3.5]
    assert "out of order, starting at line 4" in warnings_of(table)[0]


def test_a_repeated_date_is_refused(tmp_path):
    with pytest.raises(DataError, match=r"2020-01-02 is repeated \(line 3 and line 4\).*Keep only one row"):
        labels(tmp_path, "2020-01-01", "2020-01-02", "2020-01-02")


def test_rows_without_a_date(tmp_path):
    table = table_of(tmp_path, dated("2020-01-01", "", "2020-01-03"))
    assert values_of(table) == [0.5, 2.5]
    assert "without a date, starting at line 3" in messages_of(table)


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ({"start": "2008"}, [1.5, 2.5, 3.5]),
        ({"end": "2008"}, [0.5, 1.5, 2.5]),
        ({"start": "2008-03", "end": "2008-03"}, [1.5]),
        ({"end": "2008q1"}, [0.5, 1.5]),
        ({"start": "31mar2008", "end": "20081231"}, [1.5, 2.5]),
    ],
)
def test_period_of_dates(tmp_path, period, expected):
    content = dated("2007-12-31 16:00", "2008-03-31 16:00", "2008-12-31 16:00", "2009-01-01 16:00")
    assert values_of(table_of(tmp_path, content, **period)) == expected


def test_period_of_numbers(tmp_path):
    content = dated(600, 601, 602, name="t")
    assert values_of(table_of(tmp_path, content, start="2")) == [1.5, 2.5]
    assert values_of(table_of(tmp_path, content, time="t", end="601")) == [0.5, 1.5]
    with pytest.raises(UsageError, match="no dates"):
        values_of(table_of(tmp_path, content, start="2008-03"))
    with pytest.raises(UsageError, match="is after"):
        values_of(table_of(tmp_path, content, start="3", end="2"))
    with pytest.raises(DataError, match="runs from 1 to 3"):
        values_of(table_of(tmp_path, content, start="600"))


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (("1871.09", "1871.1", "1871.11"), ["1871-09", "1871-10", "1871-11"]),
        (("1999,12", "2000,01"), ["1999-12", "2000-01"]),
        (("1999.3", "1999.4", "2000.1"), ["1999q3", "1999q4", "2000q1"]),
        (("-86400", "0", "86400"), ["1969-12-31", "1970-01-01", "1970-01-02"]),
        (("-315619200000", "-315532800000"), ["1960-01-01", "1960-01-02"]),
        (("991230", "991231", "000103"), ["1999-12-30", "1999-12-31", "2000-01-03"]),
        (("301299", "311299", "030100"), ["1999-12-30", "1999-12-31", "2000-01-03"]),
        (("200551", "200552", "200601"), ["200551", "200552", "200601"]),
        (("12301999", "01032000"), ["1999-12-30", "2000-01-03"]),
        (
            ("2020-03-06 20:00-05:00", "2020-03-09 20:00-04:00"),
            ["2020-03-06 20:00:00", "2020-03-09 20:00:00"],
        ),
        (("2020-01-02 00:00:00+09:00", "2020-01-03 00:00:00+09:00"), ["2020-01-02", "2020-01-03"]),
    ],
)
def test_dates_that_could_pass_for_something_else(tmp_path, dates, expected):
    assert labels(tmp_path, *dates, name="date") == expected


def test_a_pattern_with_a_zone_keeps_the_local_day(tmp_path):
    times = labels(
        tmp_path, "02.01.2020_08+0900", "03.01.2020_08+0900", name="date", date_format="%d.%m.%Y_%H%z"
    )
    assert times == ["2020-01-02 08:00:00", "2020-01-03 08:00:00"]


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("Mon,Day,Yr,y\n1,3,00,2.5\n12,31,99,1.5\n", "1999-12-31"),
        ("Jahr,Monat,y\n2020,Januar,2.5\n2019,Dezember,1.5\n", "2019-12"),
        ("year,qtr,y\n2020,1,2.5\n2019,4,1.5\n", "2019q4"),
        ("year,month,day,hour,y\n2020,1,2,10,2.5\n2020,1,2,9,1.5\n", "2020-01-02 09:00:00"),
    ],
)
def test_parts_under_other_names(tmp_path, content, first):
    sample = sample_of(table_of(tmp_path, content), "y")
    assert (sample.time.label(0), sample.y[0].tolist()) == (first, [1.5, 2.5])


def test_a_year_includes_its_fractions(tmp_path):
    content = dated(2004.75, 2005.0, 2005.25, 2005.75, 2006.0, name="date")
    assert values_of(table_of(tmp_path, content, start="2005", end="2005")) == [1.5, 2.5, 3.5]


def test_a_year_is_never_silently_a_row_number(tmp_path):
    long = "y\n" + "1.5\n2.5\n" * 1500
    assert "observation number, not as a year" in warnings_of(table_of(tmp_path, long, end="2005"))[0]
    for end, rows in (("300", 300), ("2005.0", 2005)):
        table = table_of(tmp_path, long, end=end)
        assert (len(values_of(table)), warnings_of(table)) == (rows, [])
    for content, end in (
        ("y\n1.5\n2.5\n", "2005"),
        (long, "20051231"),
        (dated(15000, 15001, name="date"), "2005"),
    ):
        with pytest.raises(UsageError, match="looks like a date"):
            table_of(tmp_path, content, end=end)


def test_identical_rows_are_dropped(tmp_path):
    overlap = "2020-01-02,A,1.5\n2020-01-02,B,1.5\n2020-01-03,A,2.5\n2020-01-03,B,\n"
    table = table_of(tmp_path, "date,id,y\n" + overlap * 2, by="id")
    assert {label: values_of(group) for label, group in table.groups()} == {"A": [1.5, 2.5], "B": [1.5]}
    assert messages_of(sample_of(dict(table.groups())["A"], "y")) == (
        "the data has 2 repeated rows, starting at line 6; only the first row of each date was kept"
    )
    assert not warnings_of(table)

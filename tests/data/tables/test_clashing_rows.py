"""Repeated dates, mixed frequencies, and the columns that tell stacked series apart."""

import math
from itertools import permutations

import pytest
from data_shorthand import dated_values, messages_of, sample_of, table_of, values_of, warning_codes_of

from garchcli.errors import DataError

DISPUTED = "date,y,z\n2020-01-01,1,1\n2020-01-02,2,2.0\n2020-01-02,9,2\n2020-01-03,4,3\n2020-01-06,8,4\n"
TIMES = {
    "A": [str(year) for year in range(1990, 2005)],
    "Q": [f"{year}-Q{quarter}" for year in range(1990, 1995) for quarter in range(1, 5)],
    "M": [f"{year}-{month:02}" for year in (1990, 1991) for month in range(1, 13)],
}
KEYS = "area,subject,unit,date,y\n" + "".join(
    f"{area},{subject},index,2020-01-0{day},{100 * number + day}\n"
    for number, (area, subject) in enumerate([("US", "real"), ("US", "nominal"), ("New\xa0Zealand", "real")])
    for day in (1, 2, 3)
)


def stacked(frequencies):
    rows = [f"{name},{time},{row}\n" for name in frequencies for row, time in enumerate(TIMES[name])]
    return "freq,time,y\n" + "".join(rows)


def test_a_repeated_date_is_judged_by_the_values_of_the_chosen_column(tmp_path):
    table = table_of(tmp_path, DISPUTED)
    assert values_of(table, "z") == [1, 2, 3, 4]
    assert "1 repeated row, starting at line 4" in messages_of(sample_of(table, "z"))
    with pytest.raises(DataError, match="different values of y") as raised:
        values_of(table, "y")
    assert "by=" not in str(raised.value)


def test_no_return_rests_on_a_disputed_price_before_the_period(tmp_path):
    table = table_of(tmp_path, DISPUTED, start="2020-01-03", returns="log")
    assert dated_values(table, "y") == {"2020-01-06": pytest.approx(math.log(2))}


def test_a_condition_cannot_use_a_disputed_label(tmp_path):
    content = "date,y,kind\n2020-01-01,1,a\n2020-01-02,2,a\n2020-01-02,2,b\n"
    with pytest.raises(DataError, match="different values of kind"):
        values_of(table_of(tmp_path, content, where='kind != "a"'))


def test_the_advice_names_just_the_columns_that_work(tmp_path):
    with pytest.raises(DataError, match='by="area,subject"'):
        values_of(table_of(tmp_path, KEYS))
    with pytest.raises(DataError, match='by="area,subject"'):
        values_of(dict(table_of(tmp_path, KEYS, by="area").groups())["US"])
    groups = table_of(tmp_path, KEYS, by="area, subject").groups()
    assert [(label, values_of(group)[0]) for label, group in groups] == [
        ("US real", 1),
        ("US nominal", 101),
        ("New Zealand real", 201),
    ]


@pytest.mark.parametrize(
    ("condition", "values"),
    [('area == "US" & subject == "nominal"', [101, 102, 103]), ('area == "New Zealand"', [201, 202, 203])],
)
def test_a_condition_chooses_a_series_by_its_labels(tmp_path, condition, values):
    assert values_of(table_of(tmp_path, KEYS, where=condition)) == values


def test_labels_that_join_to_the_same_text_stay_apart(tmp_path):
    table = table_of(tmp_path, "a,b,y\nx y,z,1\nx,y z,2\n", by="a,b")
    assert [label for label, _ in table.groups()] == ["x y | z", "x | y z"]


@pytest.mark.parametrize("order", ["".join(order) for order in permutations(TIMES)])
def test_groups_may_differ_in_frequency(tmp_path, order):
    table = table_of(tmp_path, stacked(order), by="freq")
    ends = {label: list(dated_values(group, "y").items())[-1] for label, group in table.groups()}
    assert ends == {"A": ("2004", 14), "Q": ("1994q4", 19), "M": ("1991-12", 23)}
    with pytest.raises(DataError, match="different frequencies"):
        table.widen("y")
    with pytest.raises(DataError, match=r'mixes months, quarters and years.*by="freq"'):
        values_of(table_of(tmp_path, stacked(order)))


def test_one_series_keeps_its_commonest_frequency(tmp_path):
    sample = sample_of(table_of(tmp_path, stacked("MA").replace("A,", "M,")), "y")
    assert sample.time.labels() == TIMES["M"]
    assert warning_codes_of(sample) == ["mixed_periods"]


def test_a_saved_model_finds_its_group_of_several_columns(garch, cases, tmp_path):
    data = cases / "files" / "several_keys.tsv"
    choice = 'AREA == "BBB" & SUBJECT == "NOMINAL" & FREQUENCY == "Q"'
    chosen = garch("fit", data, "Value", "--returns", "log", "--where", choice, "--format", "json").json
    quarterly = tmp_path / "quarterly.tsv"
    lines = data.read_text().splitlines(keepends=True)
    quarterly.write_text("".join(line for line in lines if line.startswith(("AREA", "BBB\tNOMINAL\tQ"))))
    garch(
        "fit", quarterly, "Value", "--returns", "log", "--by", "AREA,FREQUENCY", "--save", tmp_path / "m.json"
    )
    assert (
        len(garch("predict", tmp_path / "m.json", data, "--format", "json").json["variance"])
        == chosen["nobs"]
    )

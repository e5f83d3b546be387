"""`garch report`: the page's values are those of its own commands, and it is safe to open."""

import base64
import html
import inspect
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from html.parser import HTMLParser
from unittest import mock

import numpy as np
import pandas
import pytest

import garchcli
from garchcli.features.report import sections
from garchcli.features.report.sections import SectionRecipe
from garchcli.render.table import Table

HOSTILE = "<script>document.title='hit'</script>", "-a $(touch hit) \"b'"
NUMBER = r"-?\d*\.?\d+(?:e-?\d+)?"
DECIMAL_CELL = r"\(?-?[\d,]+\.\d+\)?"  # such as 1,200.25, or (0.25) for a p-value


@dataclass
class ParsedSection:
    commands: list[str] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)  # of its tables
    images: list[bytes] = field(default_factory=list)


class Parsed(HTMLParser):
    """A page that is read back: its tags, its links, and its sections by their anchors.

    The top of the page is the section "first-plot". Each command goes to the section that its heading names.
    """

    def __init__(self, text):
        super().__init__()
        self.tags = set()
        self.links = []
        self.sections = {"the-model": ParsedSection(), "first-plot": ParsedSection()}
        self._section = self.sections["first-plot"]
        self._headings = []
        self._open_texts = None  # the headings, the commands or the cells, while one of them is being read
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.add(tag)
        self.links += [attributes[name] for name in ("src", "href") if name in attributes]
        if tag == "section":
            self._section = self.sections[attributes["id"]] = ParsedSection()
        elif tag == "img":
            _, encoded = attributes["src"].split(",")
            self._section.images.append(base64.b64decode(encoded))
        elif tag == "pre":
            self._open(self.sections[self._headings[-1].lower().replace(" ", "-")].commands)
        elif tag in ("h3", "td"):
            self._open(self._headings if tag == "h3" else self._section.cells)

    def _open(self, texts):
        self._open_texts = texts
        texts.append("")

    def handle_endtag(self, tag):
        if tag in ("h3", "pre", "td"):
            self._open_texts = None

    def handle_data(self, data):
        if self._open_texts is not None:
            self._open_texts[-1] += data.replace("−", "-")


@pytest.fixture(autouse=True)
def folder(ecb, tmp_path, monkeypatch):
    """Work in a folder that has a few years of prices: in one file, in two, and under hostile names."""
    monkeypatch.chdir(tmp_path)
    prices = pandas.read_csv(ecb.with_name("ecb_prices.csv"), index_col="date")["2019":"2022"]
    prices.to_csv("prices.csv")
    prices[["USD"]].to_csv("us dollar.csv")
    prices[["GBP"]][5:].to_csv("gbp.csv")
    prices[["USD", "GBP"]].set_axis(HOSTILE, axis=1).to_csv("hostile.csv")


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(sections, "_add_plot", lambda *arguments, **keywords: None)


def values_not_reproduced(garch, page, folder):
    """Run the page's commands, and return for each section the values in its tables that none printed.

    It also asserts that the commands write the very images of the page.
    """
    absent = {}
    for anchor, section in Parsed(page).sections.items():
        printed, images = run_commands(garch, section.commands, folder)
        assert images == section.images
        printed_numbers = np.array([float(text) for text in re.findall(NUMBER, printed)])
        values = [
            cell.strip("()").replace(",", "") for cell in section.cells if re.fullmatch(DECIMAL_CELL, cell)
        ]
        absent[anchor] = [value for value in values if not is_rounded_from(value, printed_numbers)]
    return absent


def run_commands(garch, commands, folder):
    """Return what the commands print as CSV, and the files that the `plot` commands among them write."""
    printed = ""
    images = []
    for command in commands:
        program, name, *arguments = shlex.split(command)
        assert program == "garch"
        if name == "plot":
            garch(name, *arguments)
            images.append((folder / arguments[-1]).read_bytes())
        else:
            printed += garch(name, "--format", "csv", *without_digits(arguments)).out
        if name == "table":  # its CSV has only the parameters
            printed += garch(name, "--format", "html", *arguments).out.replace("−", "-").replace(",", "")
    return printed, images


def is_rounded_from(text, numbers):
    """Return whether one of the numbers rounds to this decimal text."""
    _, decimals = text.split(".")
    half_a_unit = 0.51 * 10.0 ** -len(decimals)  # and a little more, for ties
    return np.abs(numbers - float(text)).min() <= half_a_unit


def without_digits(arguments):
    """Return a command's arguments without --digits and its value, which CSV refuses."""
    if "--digits" not in arguments:
        return arguments
    position = arguments.index("--digits")
    return arguments[:position] + arguments[position + 2 :]


def test_the_commands_give_the_values_and_plots_of_one_series(garch, tmp_path):
    options = "--returns log --scale 100 --model garch,gjr --dist normal,t --ar 1 --vce robust --annualise"
    page = garch("report", "prices.csv", "GBP", *options.split(), "--end", "2021-06", "--var", 0.05).out
    absent = values_not_reproduced(garch, page, tmp_path)
    assert list(absent) == [
        "the-model", "first-plot", "data", "choice-of-model", "equations", "estimates", "diagnostics",
        "forecast-and-risk", "how-the-data-was-read", "commands",
    ]  # fmt: skip
    assert not any(absent.values())
    assert "5% value at risk" in page
    for section in Parsed(page).sections.values():  # as they stand, too
        for line in section.commands:
            assert "plot" in line or garch(*shlex.split(line)[1:]).out


@pytest.mark.parametrize(
    "data", [["us dollar.csv", "pound=gbp.csv"], ["--", "hostile.csv", *HOSTILE]], ids=["files", "names"]
)
def test_the_commands_give_the_values_of_several(data, garch, tmp_path, no_plots):
    options = {"returns": "log", "scale": 100, "model": "garch,gjr", "dist": "normal"}
    words = [word for name, value in options.items() for word in (f"--{name}", value)]
    page = garch("report", *words, "--weights", ".7,.3", "--horizon", 2, *data).out
    absent = values_not_reproduced(garch, page, tmp_path)
    model = garchcli.load("model.json")
    given = [word for word in data if word != "--" and ".csv" in word]
    rankings = [garchcli.select(given[0], [*given[1:], name], **options) for name in model.model.series]
    sums = sum(ranking.to_frame().set_index("model")["bic"] for ranking in rankings).sort_values()
    assert absent.pop("choice-of-model")[:2] == [f"{value:.4f}" for value in sums]
    assert model.spec.equations[0].model == sums.index[0]
    assert not any(absent.values())
    rivals = (
        kind(*given, *model.model.series, **options | {"model": sums.index[0]})
        for kind in (garchcli.ccc, garchcli.dcc)
    )
    assert model.bic == min(rival.bic for rival in rivals)
    assert f">{model.bic:,.4f}</td>" in page and "portfolio" in page and "is used" not in page


def test_a_backtest_can_be_included(garch):
    page = garch(
        "report", "prices.csv", "GBP", "--returns", "log", "--model", "garch", "--dist", "t", "--backtest"
    ).out
    section = Parsed(page).sections["backtest"]
    (line,) = section.commands
    garch("fit", "prices.csv", "GBP", "--returns", "log", "--dist", "t", "--save", "model.json")
    printed = garch(*shlex.split(line)[1:], "--format", "html").out.replace("−", "-")
    assert "Traffic light" in page and len(section.images) == 1
    assert all(cell in html.unescape(printed) for cell in section.cells if re.search(r"\d", cell))


def test_many_series_take_two_steps(no_plots):
    noise = np.random.default_rng(1).standard_normal((400, 12))
    pandas.DataFrame(noise + noise[:, :1], columns=[f"s {n}" for n in range(12)]).to_csv(
        "many.csv", index=False
    )
    page = garchcli.report("many.csv", all=True, model="garch", dist="normal")
    assert page.model.settings.method == "twostep"
    loop = Parsed(page.html).sections["choice-of-model"].commands[0]
    ran = subprocess.run(
        ["sh", "-c", f'garch() {{ for w; do :; done; echo "$w"; }}; {loop}'], capture_output=True, text=True
    )
    assert ran.stdout.splitlines() == page.model.model.series


def test_a_saved_model_is_reproduced_from_its_file(garch, tmp_path, no_plots):
    garch(
        "bekk", "prices.csv", "USD", "JPY", "--returns", "log", "--type", "scalar", "--save", "my model.json"
    )
    page = garch("report", "my model.json", "--title", "Two & more", "--digits", 7).out
    absent = values_not_reproduced(garch, page, tmp_path)
    assert "choice-of-model" not in absent and not any(absent.values())
    assert "<h1>Two &amp; more</h1>" in page


def test_piped_data_is_named_in_the_commands(garch, tmp_path, no_plots):
    shutil.copy("gbp.csv", "data.csv")
    options = ["--returns", "log", "--model", "garch", "--dist", "t", "--end", "2020"]
    page = garch("report", "-", *options, stdin=(tmp_path / "gbp.csv").read_text()).out
    assert "call it data.csv" in page and not any(values_not_reproduced(garch, page, tmp_path).values())


def test_doubts_head_the_page(garch, cases, no_plots):
    model = garch("fit", cases / "badprice.csv", "--returns", "log", "--format", "json")
    outcome = garch("report", "-", "--strict", stdin=model.out, status=3)
    header = html.unescape(outcome.out.partition("</header>")[0]).replace("−", "-")
    assert model.json["doubts"]
    for doubt in model.json["doubts"]:
        cause, _, remedy = doubt["message"].partition(". ")
        assert header.count(cause) == outcome.err.count(doubt["message"]) == 1
        assert remedy not in header and html.unescape(outcome.out).count(doubt["message"]) == 1


def test_without_a_valid_candidate_the_page_says_so(garch, ecb, no_plots):
    page = garch("report", ecb, "usd", "--model", "gjr", "--dist", "t", "--maxiter", 1, status=3).out
    assert "No candidate has a valid fit" in page and 'class="doubts"' in page


def test_what_needs_lost_data_is_left_out_with_a_warning(garch, tmp_path):
    garch("fit", "gbp.csv", "--returns", "log", "--save", "gbp.json")
    (tmp_path / "gbp.csv").unlink()
    outcome = garch("report", "gbp.json")
    filled = [name for name, section in Parsed(outcome.out).sections.items() if section.cells]
    assert filled == ["estimates", "forecast-and-risk"]
    assert "the page is incomplete" in outcome.err and "no longer exists" in outcome.err


def test_lost_data_is_named_in_full_though_its_name_has_a_full_stop(garch, ecb, tmp_path):
    data = tmp_path / "St. Louis.dta"
    shutil.copy(ecb, data)
    garch("fit", data, "usd", "--start", 2023, "--save", "usd.json")
    data.unlink()
    outcome = garch("report", "usd.json")
    cause = f"the model's data, {data}, no longer exists"
    assert outcome.err == f"Warning: the page is incomplete: {cause}\n"
    assert f"<li>First plot: the page is incomplete: {cause}.</li>" in outcome.out
    assert outcome.out.count(f"<p>This part is left out: {cause}.</p>") == 3  # plot, data and diagnostics
    assert "DATA argument" not in outcome.out


def test_the_page_spells_options_for_the_shell_and_the_object_for_python(ecb, no_plots):
    page = garchcli.report(garchcli.fit(ecb, "usd", x="gbp", start=2023))
    (warning,) = page.warnings
    assert "Give `future=FILE`" in warning and "--future" not in warning
    assert page.html.count("Give --future FILE") == 1 and "future=" not in page.html


def test_a_doubt_is_spelled_in_both_ways_too(ecb, no_plots):
    page = garchcli.report(garchcli.fit(ecb, "usd", model="gjr", dist="t", start=2023, maxiter=1))
    messages = {doubt.code: doubt.message for doubt in page.doubts}
    assert "`maxiter" in messages["not_converged"]
    assert "--maxiter" in page.html and "`" not in page.html


def test_a_new_section_is_one_function_and_one_line(ecb, monkeypatch, no_plots):
    def add_criteria(study, section):
        section.add_table(Table("Criteria", {"name": ["HQ"], "value": [study.fit.hq]}))
        section.commands.append(study.command_without_data("table"))

    monkeypatch.setattr("garchcli.features.report.page.SECTIONS", [SectionRecipe("Criteria", add_criteria)])
    result = garchcli.fit(ecb, "usd")
    expected = ParsedSection(commands=["garch table model.json"], cells=["HQ", f"{result.hq:,.4f}"])
    assert Parsed(garchcli.report(result).html).sections["criteria"] == expected


def test_python_refuses_groups_before_it_reads_the_data():
    with pytest.raises(garchcli.UsageError, match=r"`by` does not apply: .*`dcc\(by=COL\)`"):
        garchcli.report("absent.csv", by="id")


def test_a_result_from_memory_gives_a_page_for_a_notebook(ecb, tmp_path, no_plots):
    returns = pandas.read_stata(ecb).set_index("date")["2023":]
    page = garchcli.report(garchcli.fit(returns["usd"], x=returns["gbp"]), future={"gbp": [0.0]})
    assert page.warnings == [] and f">{returns['usd'].std():.4f}</td>" in page.html
    assert html.unescape(re.search('srcdoc="(.*?)"', page._repr_html_(), re.DOTALL)[1]) == page.html
    page.save("usd.html")
    assert (tmp_path / "usd.html").read_text(encoding="utf-8") == page.html + "\n"


def test_on_a_terminal_the_page_goes_to_a_file(tmp_path, capsys, no_plots):
    from garchcli.cli.main import run

    with mock.patch.object(sys.stdout, "isatty", return_value=True):
        assert run(["report", "us dollar.csv", "--returns", "log", "--model", "garch", "--dist", "t"]) == 0
    assert capsys.readouterr().out == ""
    assert (tmp_path / "us_dollar_USD_report.html").read_text(encoding="utf-8").startswith("<!DOCTYPE html>")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gbp.json --returns log", "--returns does not apply"),
        ("gbp.json --model gjr", "--model does not apply"),
        ("gbp.json GBP", "one saved model"),
        ("gbp.json -o gbp.pdf", "print the page from a browser"),
        ("gbp.json --var 5", "--var"),
        ("gbp.json --weights 1,2", "--weights"),
        ("gbp.json --future gbp.csv", "--future does not apply"),
        ("gbp.json --horizon 0", "--horizon must be"),
        ("all.json", "holds 3 models"),
        ("gbp.csv --returns log --method twostep", "--method does not apply"),
        ("prices.csv USD GBP --returns log --dist ged --model garch", "is only for one series"),
        ("prices.csv --returns log", "no series is named"),
    ],
)
def test_refusals(arguments, message, garch, no_plots):
    garch("fit", "gbp.csv", "--returns", "log", "--save", "gbp.json")
    garch("fit", "prices.csv", "--all", "--returns", "log", "--jobs", 1, "--save", "all.json")
    assert message in garch("report", *arguments.split(), status=2).err


def test_hostile_names_stay_text_and_the_page_fits_a_telephone(garch, tmp_path):
    options = ["--returns", "log", "--model", "garch", "--dist", "normal", "--title", "<b>x</b>"]
    garch("report", *options, "-o", "page.html", "--", "hostile.csv", *HOSTILE)
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    page = Parsed(text)
    assert not page.tags & {"script", "b", "link"} and not re.search(r"url\(|@import", text)
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    probe = """const d = this.contentDocument, e = d.documentElement;
        document.body.textContent = [d.title, e.scrollWidth <= e.clientWidth,
            [...d.images].map(image => image.naturalWidth > 0).join(' ')].join('|')"""
    frame = f'<meta charset=utf-8><iframe width=360 onload="{probe}" srcdoc="{html.escape(text)}"></iframe>'
    (tmp_path / "frame.html").write_text(frame, encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", f"--user-data-dir={tmp_path}/b"]
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", (tmp_path / "frame.html").as_uri()], capture_output=True, text=True
    )
    image_count = sum(len(section.images) for section in page.sections.values())
    assert f"<body><b>x</b>|true|{' '.join(['true'] * image_count)}</body>" in html.unescape(shown.stdout)


@pytest.mark.parametrize("first", ["import garchcli.features.report.page", "from garchcli import report"])
def test_report_is_only_a_function_whatever_is_imported_first(first):
    script = f"""{first}
import inspect, sys, garchcli.api.report, garchcli.cli.report, garchcli.features.report.page
from garchcli import report
assert report is garchcli.report and inspect.isfunction(report) and report.__name__ == "report"
assert "garchcli.report" not in sys.modules"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""
    assert inspect.isfunction(garchcli.report)

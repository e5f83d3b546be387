"""Every command's documents, which must read as a paper's tables do: in words, and with no program text."""

import re
import shlex
import shutil
import subprocess
from functools import cache
from html.parser import HTMLParser
from unittest import mock

import pytest

from garchcli.cli.main import command_names
from garchcli.models.registry import system_kinds
from garchcli.render import documents as render_documents
from garchcli.render.documents import rendered

SHORT = "--start 2021"
ROLLING = f"{SHORT} --window 800 --refit 200 --jobs 1"
MODELS = {
    "gjr": f"fit DATA usd {SHORT} --model gjr --dist t --ar 1 --scale 0.01",
    "garch": f"fit DATA usd {SHORT}",
    "doubtful": "fit DATA gbp --start 2016-04 --end 2016-08",
    "batch": f"fit DATA --all {SHORT} --jobs 1",
    "dcc": f"dcc DATA {SHORT} --method twostep",
    "bekk": f"bekk DATA usd gbp {SHORT}",
}
LINES = [
    "describe DATA",
    "describe PRICES USD GBP JPY --returns log --scale 100 --tests --annualise",
    "describe DATA --correlations",
    "diagnose garch",
    "diagnose dcc",
    "diagnose batch",
    "select DATA gbp --start 2016-04 --end 2016-08 --model garch,gjr --dist normal,t --jobs 1",
    f"compare DATA usd {ROLLING} --model garch,gjr --dist normal,t",
    f"compare DATA usd {ROLLING} --model garch,gjr --dist normal --loss quantile",
    f"backtest DATA usd {ROLLING} --violations",
    f"backtest DATA --all {ROLLING}",
    "forecast doubtful --horizon 5 --annualise",
    "forecast gjr --horizon 5 --var 0.01 --cumulative --paths 5000",
    "forecast dcc --horizon 3 --var 0.05 --weights 0.5,0.3,0.2 --paths 5000",
    "forecast dcc --matrix",
    "forecast batch --horizon 2",
    "risk gjr --bootstrap --var 0.001",
    "risk dcc --tail evt --tail-size 20 --var 0.05",
    "risk dcc --positions POSITIONS --unit percent --horizon 1,10 --paths 5000",
    "risk batch --positions POSITIONS",
    "hedge dcc",
    "hedge dcc --split 2023 --period Shock=2022-09..2022-09-30",
    "hedge bekk --daily --start 2024-12-20",
    "test gjr 'L1.leverage = 0' 'L1.arch + L1.garch = 1'",
    "test gjr --estimate 'L1.arch + L1.garch + L1.leverage/2'",
    "test bekk --spillover",
    "covar dcc --system usd",
    "covar dcc --weights 0.5,0.3,0.2 --daily --start 2024-12-20",
    "connectedness batch --window 200",
    "moments gjr --lags 2 --annualise",
    "moments dcc --lags 1",
    "plot bekk --kind impulse --horizon 3",
    "montecarlo --omega 0.1 --alpha 0.1 --beta 0.8 --nobs 500 --reps 10 --seed 1 --jobs 1",
    "predict gjr --start 2024-12-20",
    "predict dcc --start 2024-12-20",
    "predict batch --start 2024-12-27",
    "simulate gjr --nobs 3 --seed 1",
]
# The tables of estimates have tests of their own, and the other commands write no table.
NOT_SWEPT = {"fit", *system_kinds(), "refit", "table", "stata", "report"}

PROGRAM_TEXT = re.compile(
    r"""
    --[a-z] | ` | \bgarch\ [a-z] | Options: | \.(dta|csv)\b  # options, commands and files
    | \w_\w | \b(var|es|oim|opg|qml|skewt)\b  # the names of columns, and codes
    | \b_cons | L\d\. | \b[ABC]\(\w+,\w+\)  # the names of parameters
    | \^ | chi2 | \de[-+]\d | \b(nan|inf|None)\b  # mathematics as a program writes it
    """,
    re.VERBOSE,
)


class Page(HTMLParser):
    """The texts of a page outside its formulas, and the rows of headings of each of its tables."""

    def __init__(self, html):
        super().__init__()
        self.texts = []
        self.heads = []
        self._open = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self._open.append(tag)
        if tag == "thead":
            self.heads.append([])
        elif tag == "tr" and "thead" in self._open:
            self.heads[-1].append([])
        elif tag == "th":
            self.heads[-1][-1].append({"text": "", "span": int(dict(attributes).get("colspan", 1))})

    def handle_endtag(self, tag):
        self._open.pop()

    def handle_data(self, text):
        if "body" in self._open and "math" not in self._open:
            self.texts.append(text)
        if "th" in self._open:
            self.heads[-1][-1][-1]["text"] += text

    def headings(self):
        """Yield, for each table, what stands above each column from top to bottom."""
        for head in self.heads:
            rows = [[cell["text"] for cell in row for _ in range(cell["span"])] for row in head]
            yield [" ".join(texts).strip() for texts in zip(*rows, strict=True)]


@pytest.fixture(scope="module")
def documents(garch, ecb, tmp_path_factory):
    """Return a function that runs one of the lines once, and returns its tables as HTML and as LaTeX."""
    folder = tmp_path_factory.mktemp("documents")
    files = {name: folder / f"{name}.json" for name in MODELS}
    files["DATA"] = shutil.copy(ecb, folder / "rates.dta")
    files["PRICES"] = shutil.copy(ecb.with_name("ecb_prices.csv"), folder / "prices.csv")
    files["POSITIONS"] = folder / "positions.csv"
    files["POSITIONS"].write_text("name,value\nusd,1000000\ngbp,-250000\njpy,400000\n")

    def run_line(line, *options):
        command, first, *others = shlex.split(line)
        others = [files["POSITIONS"] if word == "POSITIONS" else word for word in others]
        return garch(command, files.get(first, first), *others, *options)

    for name, line in MODELS.items():
        run_line(line, "--save", files[name], "--quiet")

    @cache
    def documents_of(line):
        with mock.patch.object(render_documents, "rendered", wraps=rendered) as spy:
            html = run_line(line, "--format", "html").out
        tables, _, digits = spy.call_args.args
        return {"html": html, "latex": rendered(tables, "latex", digits).decode()}

    return documents_of


def test_every_command_is_swept():
    assert {line.split()[0] for line in LINES} == set(command_names()) - NOT_SWEPT


@pytest.mark.parametrize("line", LINES)
def test_a_document_has_words_and_unique_headings(documents, line):
    page = Page(documents(line)["html"])
    assert [text for text in page.texts if PROGRAM_TEXT.search(text)] == []
    assert not [text for text in page.texts if re.match(r"\(?[-−]?\.\d", text)], "a leading zero is missing"
    for headings in page.headings():
        assert len(set(headings)) == len(headings)
        assert all(headings[1:])
        column_names = [text for text in headings if re.fullmatch("[a-z]+", text)]
        assert set(column_names) <= {"usd", "gbp", "jpy", "k", "z"}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_document_compiles_and_fits_the_page(documents, tmp_path):
    body = "\\clearpage\n".join(documents(line)["latex"] for line in LINES)
    source = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source, "utf-8")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0
    assert not re.findall(b"Overfull.*|Float too large.*", done.stdout)

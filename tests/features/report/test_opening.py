"""What a reader of the report meets: its findings, its order and its words, on a page and in Word."""

import html
import io
import pickle
import re
import shutil
import subprocess

import docx
import numpy as np
import pandas
import pytest

import garchcli
from garchcli.features.report import sections

PROGRAM_TEXT = re.compile(r"--[a-z]|`|\bgarch [a-z]|\w_\w|\b_cons|L\d\.|\^|\b(oim|skewt|nan|None)\b")


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(sections, "_add_plot", lambda *arguments, **keywords: None)


@pytest.fixture(scope="module")
def prices(ecb):
    return pandas.read_csv(ecb.with_name("ecb_prices.csv"), index_col="date", parse_dates=True)["2021":]


@pytest.fixture(scope="module")
def page(prices):
    return garchcli.report(prices, "USD", returns="log", model="garch,gjr,tgarch", dist="normal,t", jobs=1)


def findings_of(page):
    items = page.html.partition("<h3>Findings</h3>")[2].partition("</ul>")[0]
    return [html.unescape(text) for text in re.findall("<li>(.*?)</li>", items)]


def words_for_the_reader(page):
    """Return the text of the page before its commands, without its style and its mathematics."""
    body = page.html.partition("<body>")[2].partition('<section id="commands">')[0]
    return html.unescape(re.sub("<math.*?</math>|<.*?>", " ", body))


def test_the_plot_and_the_findings_come_first_and_the_details_last(page):
    marks = ["<img", "Findings", "<table", "<math", "<dl", "<pre"]
    positions = [page.html.index(mark) for mark in marks]
    assert positions == sorted(positions)


def test_the_findings_of_one_series_have_its_values(page):
    volatility, model, _, risk = findings_of(page)
    percent = 100 * page.model.conditional_volatility
    assert volatility == (
        f"The estimated volatility of USD averaged {percent.mean():.3g}% a day, "
        f"and was highest on {percent.idxmax():%Y-%m-%d}, at {percent.max():.3g}%."
    )
    (persistence,) = page.model.persistence.values()
    half_life = float(re.search(r"half-life of about ([\d.]+) days", model)[1])
    assert half_life == pytest.approx(np.log(0.5) / np.log(persistence), abs=0.5)
    forecast = page.model.forecast(1, var=0.01).to_frame().iloc[0]
    assert risk == (
        f"For the day after 2024-12-31, the forecast volatility is {100 * forecast['volatility']:.3g}%, "
        f"and the 1% value at risk is {100 * forecast['var']:.3g}%."
    )


def test_the_findings_of_a_system_have_its_correlations(prices, no_plots):
    result = garchcli.dcc(prices, "USD", "GBP", returns="log")
    (correlation,) = result.correlations.to_numpy().T
    values = [f"{value:.2f}" for value in (correlation.mean(), correlation.min(), correlation.max())]
    sentence = "The correlation of USD and GBP averaged {}, and moved between {} and {}.".format(*values)
    assert sentence.replace("-", "−") in findings_of(garchcli.report(result, horizon=1))


def test_the_findings_say_what_a_constant_variance_leaves_out(prices, no_plots):
    page = garchcli.report(garchcli.fit(prices, "JPY", returns="log", arch=0, garch=0))
    volatility, model, tests, _ = findings_of(page)
    assert "is constant" in volatility and "half-life" not in model
    assert "leaves out" in tests and "volatility clustering" in tests and "kurtosis" in tests


def test_five_candidates_are_in_view_and_all_are_folded(page):
    choice = page.html.partition('<section id="choice-of-model">')[2].partition("</section>")[0]
    in_view, folded = choice.split("<details>")
    assert [part.partition("<tbody>")[2].count("<tr") for part in (in_view, folded)] == [5, 6]


def test_only_the_commands_have_program_text(page, prices, cases, no_plots):
    with_regressors = garchcli.fit(prices, "USD", returns="log", x="L.R.GBP", model="egarch", dist="skewt")
    with_doubts = garchcli.fit(cases / "badprice.csv", returns="log")
    for each in page, garchcli.report(with_regressors), garchcli.report(with_doubts):
        assert PROGRAM_TEXT.findall(words_for_the_reader(each)) == []


def test_word_has_the_findings_plots_and_equations_of_the_page(page, tmp_path):
    pickle.loads(pickle.dumps(page)).save(tmp_path / "study.DOCX")
    paper = docx.Document(tmp_path / "study.DOCX")
    assert set(findings_of(page)) <= {paragraph.text for paragraph in paper.paragraphs}
    assert len(paper.inline_shapes) == page.html.count("<img")
    assert len(paper.tables) == page.html.count("<table")
    equations = [paragraph for paragraph in paper.paragraphs if paragraph.style.name == "Equation"]
    assert len(equations) == page.html.count('class="equation"') == 2


def test_strict_sees_the_doubts_of_a_backtest(garch, cases, tmp_path, no_plots):
    model, study = tmp_path / "model.json", tmp_path / "study.docx"
    garch("fit", cases / "badprice.csv", "--returns", "log", "--dist", "t", "--save", model)
    of_the_model = [word for doubt in garchcli.load(model).doubts for word in ("--accept", doubt.code)]
    options = ["--strict", "--horizon", 1, "--jobs", 1, *of_the_model]
    garch("report", model, *options)
    outcome = garch("report", model, *options, "--backtest", "-o", study, status=3)
    assert "refits" in outcome.err
    texts = [paragraph.text for paragraph in docx.Document(io.BytesIO(study.read_bytes())).paragraphs]
    assert any(text.startswith("Backtest: ") and "refits" in text for text in texts)


def test_no_table_is_cut_off_on_a_screen_of_1280_pixels(tmp_path, no_plots):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    noise = 1000 * np.random.default_rng(1).standard_normal((300, 8))
    data = pandas.DataFrame(noise + noise[:, :1], columns=[f"Government_bonds_{n}" for n in range(8)])
    page = garchcli.report(garchcli.ccc(data, method="twostep", jobs=1), horizon=1, digits=8)
    probe = """const boxes = [...this.contentDocument.querySelectorAll('.rows, .equation')];
        document.body.textContent = boxes.map(box => box.scrollWidth <= box.clientWidth).join(' ')"""
    frame = f'<meta charset=utf-8><iframe width=1280 onload="{probe}" srcdoc="{html.escape(page.html)}">'
    (tmp_path / "frame.html").write_text(f"{frame}</iframe>", encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", f"--user-data-dir={tmp_path}/b"]
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", (tmp_path / "frame.html").as_uri()], capture_output=True, text=True
    )
    assert set(re.search("<body>(.*)</body>", shown.stdout, re.DOTALL)[1].split()) == {"true"}


def test_the_correlation_of_a_late_series_is_that_of_its_own_periods(ecb, no_plots):
    data = ecb.with_name("ecb_ragged.csv")
    model = garchcli.dcc(data, "USD", "JPY", returns="log", method="twostep", missing="partial")
    correlations = model.predict()["corr_USD_JPY"]
    assert np.isnan(correlations[0])
    mean, lowest, highest = (f"{of(correlations):.2f}" for of in (np.nanmean, np.nanmin, np.nanmax))
    expected = f"The correlation of USD and JPY averaged {mean}, and moved between {lowest} and {highest}."
    assert expected.replace("-", "−") in findings_of(garchcli.report(model))

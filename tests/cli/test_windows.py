"""What differs on Windows. Elsewhere, these tests switch the code for Windows on and imitate the system."""

import codecs
import os
import select
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from garchcli.data import atomic_write
from garchcli.errors import DataError
from garchcli.features.common import shell

ON_WINDOWS = os.name == "nt"
SHARING_VIOLATION = 32
# The command, with the streams that Python gives it on a Western Windows if they are redirected.
AS_ON_WINDOWS = """
import sys
from garchcli import __main__

sys.stdout.reconfigure(encoding="cp1252")
sys.stderr.reconfigure(encoding="cp1252")
__main__._IS_WINDOWS = True
__main__.main()
"""


@pytest.fixture(autouse=True)
def windows(monkeypatch, tmp_path):
    for module in "cli.main", "data.writers.atomic", "features.common.shell":
        monkeypatch.setattr(f"garchcli.{module}._IS_WINDOWS", True)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def model(garch, ecb):
    return garch("fit", ecb, "usd", "--start", "2023", "--format", "json").out


def run_process(*arguments, stdout=subprocess.PIPE):
    command = [sys.executable, "-c", AS_ON_WINDOWS, *arguments]
    return subprocess.run(command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=subprocess.PIPE)


@pytest.fixture
def closed_pipe():
    """Return a descriptor on which writing fails with EINVAL, as it does on a closed pipe of Windows."""
    if ON_WINDOWS:
        reading, writing = os.pipe()
        os.close(reading)
        yield writing
        os.close(writing)
    elif hasattr(select, "epoll"):
        with select.epoll() as unwritable:
            yield unwritable.fileno()
    else:
        pytest.skip("needs Linux or Windows")


def test_a_closed_pipe_is_no_error_and_loses_no_file(closed_pipe, ecb, tmp_path):
    for arguments in ["fit", ecb, "usd", "--save", "usd.json"], ["fit", "--help"]:
        done = run_process(*arguments, stdout=closed_pipe)
        assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "usd.json").exists()


def test_redirected_results_and_messages_keep_chinese_names(sim1904, tmp_path):
    _, *rows = sim1904.read_text().splitlines()
    values = [row.split(",")[-1] for row in rows]
    (tmp_path / "index.csv").write_text("\n".join(["上证指数", *values]), encoding="utf-8")
    assert "上证指数" in run_process("fit", "index.csv").stdout.decode()
    assert "深证" in run_process("fit", "index.csv", "深证").stderr.decode()


def test_a_pattern_stands_for_its_files_in_alphabetical_order(garch, model, tmp_path):
    folder = tmp_path / "fits [old]"
    folder.mkdir()
    files = [folder / name for name in ("a.json", "B.json", "c.json")]
    for file in files:
        file.write_text(model)
    assert garch("table", "--quiet", folder / "*.json").out == garch("table", *files).out
    assert garch("table", folder / "?.json").out == garch("table", *files).out


def test_a_pattern_is_left_alone_as_an_option_s_value_or_without_a_match(garch, model, tmp_path):
    (tmp_path / "usd.json").write_text(model)
    assert garch("table", "usd.json", "--title", "*.json").out.startswith("*.json")
    assert "gbp*.json" in garch("table", "gbp*.json", status=1).err


def test_a_tilde_is_the_home_folder(garch, model, tmp_path, monkeypatch):
    monkeypatch.setenv("USERPROFILE" if ON_WINDOWS else "HOME", str(tmp_path))
    (tmp_path / "usd.json").write_text(model)
    garch("table", "~/usd.json", "-o", "~/table.txt")
    assert (tmp_path / "table.txt").exists()


def as_powershell_saves(text):
    return codecs.BOM_UTF16_LE + text.replace("\n", "\r\n").encode("utf-16-le")


@pytest.mark.parametrize("command", [["backtest", "--window", 450, "--jobs", 1], ["forecast"], ["table"]])
def test_a_model_in_utf_16_is_a_model(garch, model, tmp_path, command):
    name, *options = command
    (tmp_path / "usd.json").write_text(model)
    expected = garch(name, "usd.json", *options, status=None)
    (tmp_path / "usd.json").write_bytes(as_powershell_saves(model))
    assert garch(name, "usd.json", *options, status=None) == expected


def test_a_table_in_utf_16_is_recognised(garch, ecb, tmp_path):
    (tmp_path / "usd.json").write_bytes(as_powershell_saves(garch("fit", ecb, "usd").out))
    assert "holds a table" in garch("forecast", "usd.json", status=1).err


def test_a_report_of_a_model_in_utf_16_quotes_its_commands_for_windows(garch, model, tmp_path):
    (tmp_path / "dollar's.json").write_bytes(as_powershell_saves(model))
    page = garch("report", "dollar's.json").out
    assert """<span>forecast</span> <span>"dollar's.json"</span>""" in page


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\data\prices.csv", r"C:\data\prices.csv"),
        ("--no-constant", "--no-constant"),
        ("上证指数", "上证指数"),
        (r"My data\S&P (500).csv", r'"My data\S&P (500).csv"'),
        ("0.7,0.3", '"0.7,0.3"'),  # a list, to PowerShell
        ("-a.b", '"-a.b"'),  # which it would cut at the dot
        ("@risk", '"@risk"'),
        ("", '""'),
        ("$(name) `n", '"`$(name) ``n"'),
        ('sector == "oil"', '"sector == ""oil"""'),
        ("“oil”", '"`“oil`”"'),
    ],
)
def test_words_are_quoted_by_the_rules_of_powershell(word, typed):
    assert shell.quoted(word) == typed


def test_a_loop_is_written_for_powershell():
    line = shell.loop("series", ["usd", "s 1"], ["garch", "select", "my data.csv"])
    assert line == 'foreach ($series in "usd", "s 1") { garch select "my data.csv" $series }'


@contextmanager
def held_open(path):
    """Hold a file open as Excel does. Only Windows then refuses to rename or to replace it."""

    def refuse(*_):
        error = PermissionError(13, "The process cannot access the file")
        error.winerror = SHARING_VIOLATION
        raise error

    with open(path, "rb"), pytest.MonkeyPatch.context() as patch:
        if not ON_WINDOWS:
            patch.setattr(os, "rename", refuse)
            patch.setattr(os, "replace", refuse)
        yield


@pytest.mark.parametrize(("option", "name"), [("-o", "table.xlsx"), ("--save", "usd.json")])
def test_a_file_that_is_held_open_is_refused_before_the_work(garch, ecb, tmp_path, option, name):
    (tmp_path / name).write_text("old")
    with held_open(name):
        message = garch("fit", ecb, "usd", "--trace", option, name, status=1).err
    assert "open in another program" in message and "Iteration" not in message
    assert (tmp_path / name).read_text() == "old"
    garch("fit", ecb, "usd", option, name)
    assert (tmp_path / name).read_bytes() != b"old"


def test_a_file_that_is_opened_during_the_work_gets_the_same_advice(ecb, tmp_path):
    shutil.copy(ecb, "rows.dta")
    writing = atomic_write("rows.dta")
    writing.__enter__()
    with held_open("rows.dta"), pytest.raises(DataError, match="open in another program"):
        writing.__exit__(None, None, None)
    assert os.listdir(tmp_path) == ["rows.dta"]

"""A kind of model in the registry is a command and a function, and is imported only when it is used."""

import inspect
import subprocess
import sys

import pytest

import garchcli
from garchcli.models.multivariate.correlation.ccc import Ccc
from garchcli.models.registry import KINDS


class Twin(Ccc):
    title = "Twin MGARCH model"
    types = ("plain", "fancy")
    has_arma = False


@pytest.fixture
def twin(monkeypatch):
    monkeypatch.setitem(KINDS, "twin", f"{__name__}:Twin")


def test_it_is_a_command_and_a_function(twin, garch, ecb):
    fitted = garch("twin", ecb, "usd", "gbp", "--type", "fancy", "--format", "json").json
    result = garchcli.twin(ecb, "usd", "gbp", type="fancy")
    assert result.to_dict() == fitted
    assert (result.spec.kind, result.spec.type) == ("twin", "fancy")
    assert result.loglik == pytest.approx(garchcli.ccc(ecb, "usd", "gbp").loglik)
    assert inspect.signature(garchcli.twin).parameters["type"].default == "plain"


def test_its_help_follows_from_its_class(twin, garch):
    assert "Twin MGARCH model" in garch("--help").out
    help = garch("twin", "--help").out
    assert "--type [plain|fancy]" in help and "--method" in help and "--ar " not in help
    assert "Examples:\n  garch twin examples/ecb_returns.dta usd gbp\n\n" in help


def test_an_unknown_kind_is_neither(garch):
    assert not hasattr(garchcli, "twin") and not hasattr(garchcli, "univariate")
    assert "No such command" in garch("univariate", status=2).err


@pytest.mark.parametrize("arguments", [["--help"], ["fit", "DATA", "usd"]], ids=" ".join)
def test_no_model_of_several_series_is_imported_needlessly(arguments, ecb):
    script = (
        "import sys; from garchcli.cli.main import run; assert not run(sys.argv[1:]); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, *(ecb if word == "DATA" else word for word in arguments)]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert [kind for kind, place in KINDS.items() if place.partition(":")[0] in modules] in (
        [],
        ["univariate"],
    )

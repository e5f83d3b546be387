"""Too many rows for a workbook are refused before any is drawn."""

from garchcli.features.simulate.simulate import SimulatedPaths


def test_the_rows_of_all_paths_are_counted_first(garch, tmp_path, monkeypatch):
    monkeypatch.delattr(SimulatedPaths, "blocks")  # so that drawing would fail
    model = ("--omega", 0.1, "--alpha", 0.05, "--beta", 0.8)
    outcome = garch("simulate", *model, "--nobs", 2000, "--paths", 600, "-o", tmp_path / "x.xlsx", status=2)
    assert "too large for an Excel sheet" in outcome.err

"""The copy of a kernel that the build gives to Cython."""

import pytest

from kernel_build import sources


@pytest.fixture
def source_for_cython(tmp_path, monkeypatch):
    """Return a function that writes a kernel and its parts to an empty project, and joins them."""
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "garchcli" / "kernels"
    (folder / "parts").mkdir(parents=True)

    def join(kernel, **parts):
        (folder / "example.py").write_text(kernel)
        for name, text in parts.items():
            (folder / "parts" / f"{name}.py").write_text(text)
        return sources.source_for_cython("example")

    return join


def test_a_part_is_included_once_and_its_constants_become_numbers(source_for_cython):
    source = source_for_cython(
        "from garchcli.kernels.parts.rows import LAST\n"
        "from garchcli.kernels.parts.sizes import SIZE\n"
        "cell = SIZE * LAST",
        rows="from garchcli.kernels.parts.sizes import SIZE\nLAST = SIZE - 1",
        sizes="SIZE = 8",
    )
    assert source.splitlines() == ["SIZE = 8", "LAST = 8 - 1", "cell = 8 * 7"]


def test_a_negative_constant_keeps_its_meaning_in_a_power(source_for_cython):
    names = {}
    exec(source_for_cython("SHIFT = -3\nsquare = SHIFT**2"), names)
    assert names["square"] == 9


def test_a_name_that_a_kernel_and_its_part_both_define_stops_the_build(source_for_cython):
    with pytest.raises(SystemExit, match="define SIZE more than once"):
        source_for_cython("from garchcli.kernels.parts.rows import LAST\nSIZE = 4", rows="SIZE, LAST = 8, 7")

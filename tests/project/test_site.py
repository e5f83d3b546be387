"""The manual builds as a site: every page is in the navigation, and every link and anchor exists."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def build(site, *options):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", site, *options]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_the_site_builds_strictly_with_its_formulas_and_its_search(tmp_path):
    built = build(tmp_path)
    assert built.returncode == 0, built.stderr
    assert '<math display="block">' in (tmp_path / "models.html").read_text(encoding="utf-8")
    for page in tmp_path.glob("*.html"):
        prose = re.sub(r"<(code|script)\b.*?</\1>", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
        assert not re.findall(r".{0,40}(?:\$\$|\\[a-z]{2,}|_\{).{0,40}", prose), f"LaTeX in {page.name}"
    index = json.loads((tmp_path / "search/search_index.json").read_text(encoding="utf-8"))
    assert any("leverage effect" in section["text"] for section in index["docs"])


def test_the_first_page_leads_to_every_other():
    linked = set(re.findall(r"\]\(([\w-]+\.md)", (ROOT / "docs/index.md").read_text(encoding="utf-8")))
    assert linked == {page.name for page in (ROOT / "docs").glob("*.md")} - {"index.md"}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("[a link](#nowhere)", "#nowhere"), (r"$\nonsense_t$", r"\nonsense cannot be rendered")],
)
def test_a_mistake_in_a_page_fails_the_build(tmp_path, text, complaint):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/index.md").write_text(f"# Title\n\n{text}\n")
    settings = {
        "INHERIT": str(ROOT / "mkdocs.yml"),
        "nav": ["index.md"],
        "hooks": [str(ROOT / "tools/site_formulas.py")],
    }
    (tmp_path / "mkdocs.yml").write_text(json.dumps(settings))
    built = build(tmp_path / "site", "--config-file", tmp_path / "mkdocs.yml")
    assert built.returncode != 0
    assert complaint in built.stderr

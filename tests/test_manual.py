"""The examples in the README and the manual run, and print what they show. `...` stands for anything."""

import re
import shlex
import shutil

import pytest
from support.commands import command
from support.paths import MODELS, ROOT

import steadystate

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    shutil.copytree(MODELS, tmp_path / "models")
    monkeypatch.chdir(tmp_path)


# The examples on fits and on `prepare` run beside those functions' own tests.
SESSIONS = [block for page in PAGES if page.name != "fit.md" for block in blocks(page, "console")]


@pytest.mark.parametrize("block", SESSIONS, ids=lambda block: block[14:62])
def test_each_command_prints_what_is_shown(block, elsewhere):
    for session in re.split(r"^\$ ", block, flags=re.M)[1:]:
        line, _, shown = session.partition("\n")
        run = command(*shlex.split(line)[1:])
        assert run.code == ("status: not_found" in shown), run.err
        pattern = ".*".join(re.escape(part.strip()) for part in shown.split("..."))
        assert re.search(pattern, run.out + run.err, re.DOTALL), run.out


@pytest.mark.parametrize(
    "page", ["README.md", "docs/tutorial.md", "docs/python.md", "docs/networks.md", "docs/optimize.md"]
)
def test_the_python_examples_run_and_their_assertions_hold(page, elsewhere):
    assert blocks(page, "python")
    exec("\n".join(blocks(page, "python")), {})


def test_the_example_of_a_batch_in_python_runs(elsewhere):
    names = {}
    exec(blocks("docs/batch.md", "python")[0], names)  # The other one needs SLURM.
    assert len(names["draws"]) == 200
    assert len(names["verdicts"]) == len(list(MODELS.glob("*.xml")))


def test_every_public_name_is_in_the_manual():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in steadystate.__all__ if f"`{name}" not in text] == []


def test_the_readme_leads_to_every_page():
    text = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], anchor

"""Every example in the README and the docs runs, and prints what the page shows."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import mcprop as mc

TOP = Path(__file__).parents[1]
PAGES = [TOP / "README.md", *sorted((TOP / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- (\S+\.\w+) -->\n)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def assert_shown(shown, printed):
    printed = " ".join(printed.split())
    for line in shown.splitlines():
        for part in line.split("..."):
            assert " ".join(part.split()) in printed


@pytest.mark.filterwarnings("ignore::mcprop.McpropWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch, cli, capsys):
    shutil.copytree(TOP / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    assert cli("example", "--all").code == 0
    namespace, printed = {"__name__": "__main__"}, None
    for name, language, text in BLOCK.findall(page.read_text("utf-8")):
        name = name or (language == "toml" and (named := re.match(r"# (\S+\.toml)\n", text)) and named[1])
        if name:
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "text" and printed:  # the output of the Python above it
            assert_shown(text, printed)
        elif language == "console":
            for line, shown in re.findall(
                r"^\$ (mcprop .*)\n((?:(?!\$ ).*\n)*)", text.replace("\\\n", ""), re.MULTILINE
            ):
                outcome = cli(*shlex.split(line, comments=True)[1:])
                assert outcome.code in ((2,) if "Error:" in shown else (0, 1) if " audit " in line else (0,)), (
                    outcome.err
                )
                assert_shown(shown, outcome.out + outcome.err)
        printed = capsys.readouterr().out if language == "python" else None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_leads_here(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", BLOCK.sub("", page.read_text("utf-8"))):
        assert (page.parent / target).exists(), target
    assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text("utf-8")


def test_every_public_name_exists_and_is_documented():
    text = " ".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in mc.__all__ if getattr(mc, name) is None or not re.search(rf"\b{name}\b", text)] == []

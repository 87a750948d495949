"""Every example in the README and the docs runs, page by page, in an empty folder."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def run_command(cli, line):
    words = shlex.split(line, comments=True)
    if not words:
        return
    assert words[0] == "riskplan", f"{line}: put other commands in a console block"
    words, target = (words[: words.index(">")], words[-1]) if ">" in words else (words, None)
    arguments = [str(match) for word in words[1:] for match in (sorted(Path().glob(word)) if "*" in word else [word])]
    done = cli(*arguments)
    assert done.code == 0, f"{line}\n{done.err}"
    if target:
        Path(target).write_text(done.out, encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if {"python", "sh"} & dict(blocks(page)).keys()], ids=name_of)
def test_examples_run(page, tmp_path, monkeypatch, cli, request):
    if "<!-- needs: shared -->" in page.read_text(encoding="utf-8"):
        (tmp_path / "data").symlink_to(request.getfixturevalue("shared") / "data")
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                run_command(cli, line)
        elif named := re.match(r"# file: (\S+)\n", text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text[named.end() :], encoding="utf-8")


def test_the_notebook_runs_to_a_report(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "docs" / "tutorials" / "records.ipynb").read_text(encoding="utf-8"))["cells"]
    exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), {})
    assert "Three towns" in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []

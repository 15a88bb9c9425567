"""The examples run, and the links lead somewhere. Code that needs the reader's own files is fenced as `py` or `R`."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import ancestreg as ar

ROOT = Path(__file__).parent.parent
PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in PAGES[page]], ids=lambda page: page.name)
def test_the_python_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGES[page], flags=re.DOTALL)), {})
    printed = capsys.readouterr().out
    assert printed
    for shown in re.findall(r"```text\n(.*?)```", PAGES[page], flags=re.DOTALL):
        assert shown in printed


def test_the_readme_works_on_the_tutorials_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.findall(r"```python\n(.*?)```", PAGES[ROOT / "docs/tutorial.md"], flags=re.DOTALL)[0], {})
    exec("\n".join(re.findall(r"```py\n(.*?)```", PAGES[ROOT / "README.md"], flags=re.DOTALL)), {})
    printed = capsys.readouterr().out
    assert "duration -> waiting" in printed
    assert "What drives river" in printed


def test_links():
    links = [page.parent / link for page, text in PAGES.items() for link in re.findall(r"\]\(([\w./-]+)[#)]", text)]
    assert links
    assert [link for link in links if not link.exists()] == []


PUBLIC = [getattr(ar, name) for name in ar.__all__] + [getattr(ar.datasets, name) for name in ar.datasets.__all__]


@pytest.mark.parametrize("function", [ar.SVAR, *filter(inspect.isfunction, PUBLIC)], ids=lambda one: one.__name__)
def test_each_public_function_has_an_example_that_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__name__, None, None)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert tried > 1
    assert not failed

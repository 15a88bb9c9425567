"""A program that follows the docs of the last release keeps working. The docs come from the git history."""

import io
import re
import subprocess
import tarfile
from pathlib import Path

import pytest

RELEASE = "24bf445"
ROOT = Path(__file__).parent.parent

# Each help page's example becomes a program beside those of the manual. Returns the errors, by program.
RUN_ALL = """
start <- setwd("%s")
grDevices::pdf(NULL)
for (page in list.files("r-wrapper/man", full.names = TRUE)) {
  tools::Rd2ex(page, paste0(basename(page), ".R"), commentDonttest = TRUE)
}
error_of <- function(file) {
  run <- function() source(file, local = new.env(), print.eval = TRUE)
  tryCatch({ capture.output(suppressMessages(suppressWarnings(run()))); "" }, error = conditionMessage)
}
errors <- sapply(list.files(pattern = "[.]R$"), error_of, simplify = FALSE)
setwd(start)
errors
"""


@pytest.fixture
def released(tmp_path, monkeypatch):
    """The release's pages by name, in a folder that has its R help and the file that its tutorial makes."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "README.md", "docs", "r-wrapper/man"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        texts = {one.name: files.extractfile(one).read() for one in files if one.name.endswith((".md", ".Rd"))}
    monkeypatch.chdir(tmp_path)
    Path("r-wrapper/man").mkdir(parents=True)
    for name in (name for name in texts if name.endswith(".Rd")):
        Path(name).write_bytes(texts[name])
    pages = {Path(name).name: text.decode() for name, text in texts.items() if name.endswith(".md")}
    exec(blocks(pages["tutorial.md"], "python")[0], {})
    return pages


def blocks(page, fence):
    return re.findall(rf"```{fence}\n(.*?)```", page, flags=re.DOTALL)


def test_the_python_examples_run(released, capsys):
    programs = [blocks(page, "python") for page in released.values()] + [blocks(released["README.md"], "py")]
    for program in filter(None, programs):
        exec("\n".join(program), {})
        assert capsys.readouterr().out


@pytest.mark.r
def test_the_r_examples_run(released, rscript, tmp_path):
    for name, page in released.items():
        Path(f"{name}.R").write_text("\n".join(blocks(page, "r")), encoding="utf-8")
    errors = rscript(RUN_ALL % tmp_path)
    assert {"tutorial.md.R", "discover.Rd.R"} <= set(errors)
    assert {name: error for name, error in errors.items() if error} == {}

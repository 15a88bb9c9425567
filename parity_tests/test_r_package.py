"""The R package carries the core as an archive, and installs from its own folder alone."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from scripts import pack_core


def test_the_archive_holds_the_present_core():
    with zipfile.ZipFile(pack_core.ARCHIVE) as archive:
        packed = {name: archive.read(name) for name in archive.namelist()}
    sources = pack_core.sources()
    assert [name for name in packed | sources if packed.get(name) != sources.get(name)] == [], "Run `make r-core`."


def test_packing_is_reproducible_and_hides_the_lines_from_a_search(tmp_path):
    for name in ("one.zip", "other.zip"):
        pack_core.pack(tmp_path / name)
    assert (tmp_path / "one.zip").read_bytes() == (tmp_path / "other.zip").read_bytes()
    assert b"def ancestor_regression" not in pack_core.ARCHIVE.read_bytes()


def python_with_four_libraries(folder):
    venv.create(folder, symlinks=True)
    own, theirs = Path(sysconfig.get_path("purelib")), next(folder.glob("lib/*/site-packages"))
    for pattern in ("numpy*", "scipy*", "pandas*", "threadpoolctl*", "*dateutil*", "six*", "pytz*", "tzdata*"):
        for path in own.glob(pattern):
            (theirs / path.name).symlink_to(path)
    return folder


@pytest.mark.r
def test_a_copy_from_a_clone_without_links_runs_on_a_bare_python(needs_r, tmp_path):
    def run(*command, **variables):
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    shutil.copytree(pack_core.ROOT / "r-wrapper", tmp_path / "origin/r-wrapper", symlinks=True)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for step in (("init",), ("add", "."), ("commit", "-m", "test")):
        run(*git, "-C", "origin", *step)
    run("git", "clone", "-c", "core.symlinks=false", "origin", "clone")
    shutil.move(tmp_path / "clone/r-wrapper", tmp_path / "alone")
    (tmp_path / "library").mkdir()
    run("R", "CMD", "INSTALL", "--library=library", "alone")
    code = """
    library(ancestreg, lib.loc = "library")
    write.csv(datasets$geyser(), "geyser.csv", row.names = FALSE)
    fit <- ancestor_regression(datasets$geyser(), 6, intercept = FALSE)
    cat(signif(summary_graph(fit)$p_values["waiting", "duration"], 2), reticulate::py_module_available("pyarrow"))
    found <- discover(datasets$geyser())
    cat("", found$edges$evidence[1], tryCatch(to_html(found), ancestreg_error = conditionMessage))
    """
    python = python_with_four_libraries(tmp_path / "python")
    printed = run("Rscript", "-e", code, RETICULATE_PYTHON=str(python), PYTHONPATH="")
    assert printed.startswith(
        "5e-22 FALSE strong The Python package 'jinja2' is missing or too old. Run install_ancestreg()"
    )
    code = 'library(ancestreg, lib.loc = "library"); to_html(discover("geyser.csv"), "report.html")'
    run("Rscript", "-e", code, RETICULATE_PYTHON=sys.executable)
    assert "raises waiting" in (tmp_path / "report.html").read_text(encoding="utf-8")

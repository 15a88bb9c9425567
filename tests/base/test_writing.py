"""Nothing is lost when a result is written."""

import os
from pathlib import Path

import pytest

import ancestreg as ar
from tests.samples import chain


@pytest.fixture
def data_file(tmp_path):
    chain().to_csv(tmp_path / "data.csv", index=False)
    return tmp_path / "data.csv"


def appended(path):
    with path.open("a") as file:
        file.write("1,2,3\n")
    os.utime(path, (0, 0))
    return path


def saved_anew(path):
    path.with_name("new").write_bytes(path.read_bytes())
    return path.with_name("new").replace(path)


def linked_and_appended(path):
    path.with_name("link.csv").hardlink_to(appended(path))
    return path.with_name("link.csv")


def renamed(path):
    return path.rename(path.with_name("other.csv"))


@pytest.mark.parametrize("change", [appended, saved_anew, linked_and_appended, renamed])
def test_a_data_file_that_has_changed_is_not_replaced(data_file, change):
    found = ar.discover(data_file)
    path = change(data_file)
    before = path.read_bytes()
    with pytest.raises(FileExistsError, match="Data were read from"):
        found.to_csv(path)
    assert path.read_bytes() == before


def test_the_name_of_a_deleted_data_file_is_free(data_file):
    found = ar.discover(data_file)
    data_file.unlink()
    found.to_csv(data_file)
    found.to_json(data_file)
    assert len(ar.read_fit(data_file).edges) == len(found.edges)


def test_a_read_only_file_is_not_replaced(tmp_path):
    path = tmp_path / "kept.csv"
    path.write_text("kept")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match=r"kept\.csv is read-only"):
        ar.ancestor_regression(chain(), 1).to_csv(path)
    assert path.read_text() == "kept"


def test_an_error_names_the_file_and_not_its_draft(tmp_path, monkeypatch):
    def refuse(draft, _content):
        raise PermissionError(13, "Permission denied", str(draft))

    monkeypatch.setattr(Path, "write_bytes", refuse)
    with pytest.raises(PermissionError) as refusal:
        ar.ancestor_regression(chain(), 1).to_csv(tmp_path / "fit.csv")
    assert f"{tmp_path / 'fit.csv'} could not be written (Permission denied)" in str(refusal.value)
    assert list(tmp_path.iterdir()) == []


def test_a_name_of_the_greatest_length_can_be_written(tmp_path):
    path = tmp_path / ("a" * 251 + ".csv")
    ar.ancestor_regression(chain(), 1).to_csv(path)
    assert path.read_text().startswith("cause,effect")

"""An input is known by its content, unless that would take too long to read."""

from pathlib import Path

import pytest

from frailbank.steps import fingerprints


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_remembered_checksum_gives_way_to_new_content(monkeypatch):
    monkeypatch.setattr(fingerprints, "SMALL_BYTES", 0)
    path = Path("records.csv")
    path.write_text("one")
    first = fingerprints.fingerprint(path)
    with monkeypatch.context() as patch:
        patch.delattr(fingerprints, "checksum")
        assert fingerprints.fingerprint(path) == first
    path.write_text("other")
    assert fingerprints.fingerprint(path) == fingerprints.checksum(path) != first


def test_a_huge_genotype_file_is_known_by_its_size_and_date():
    path = Path("c1.bgen")
    with path.open("wb") as file:
        file.truncate(2**31)
    assert fingerprints.fingerprint(path) == f"size:{2**31} mtime_ns:{path.stat().st_mtime_ns}"

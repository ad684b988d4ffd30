import pytest

from frailbank.files.atomic import atomic_path, write_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "new folder" / "table.tsv"
    write_text(path, "old")

    def fail_halfway():
        with atomic_path(path) as partial:
            partial.write_text("ne")
            raise OSError("No space left on device")

    with pytest.raises(OSError, match="No space"):
        fail_halfway()
    assert [(file, file.read_text()) for file in path.parent.iterdir()] == [(path, "old")]

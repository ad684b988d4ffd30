import pytest

from frailbank import InputError
from frailbank.config.reading import read_config

START = "version: '1'\nsynthetic: {participants: '2000'}\nanalyses:\n"


def config_of(folder, analyses):
    (folder / "c.yaml").write_text(START + analyses)
    return read_config(folder / "c.yaml")


def test_a_quoted_whole_number_is_that_number(tmp_path):
    config = config_of(tmp_path, "  a: {phenotype: crc, bootstrap: '20'}")
    assert (config.synthetic.participants, config.analyses["a"].bootstrap) == (2000, 20)


@pytest.mark.parametrize("given", ["'2.5'", "'010'", "true"])
def test_nothing_else_passes_for_a_whole_number(tmp_path, given):
    with pytest.raises(InputError, match="bootstrap: should be a valid integer"):
        config_of(tmp_path, f"  a: {{phenotype: crc, bootstrap: {given}}}")


def test_an_empty_condition_is_warned_of_unless_it_removes_an_inherited_one(tmp_path):
    analyses = """
      a: {phenotype: crc, include: {Old: entry_age > 50}}
      b: {extends: a, include: {Old: null}}
      c: {extends: a, include: {old: null}}
    """
    cautions = config_of(tmp_path, analyses).cautions
    assert cautions["a"] == cautions["b"] == []
    assert cautions["c"][0].startswith("include.old is empty")

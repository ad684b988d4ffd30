import pytest

from frailbank.records.kinship import read_kinship


@pytest.mark.parametrize(
    ("text", "pair"),
    [
        ("#IID1\tIID2\tKINSHIP\n1000011_1000011\t1000022_1000022\t0.25\n", ("1000011", "1000022")),
        ("ID1 ID2 Kinship\n0_1000011 1000022 0.25\n", ("1000011", "1000022")),
        ("ID1 ID2 Kinship\n7_1 7_2 0.25\n", ("7_1", "7_2")),
    ],
)
def test_an_id_is_matched_without_a_family_id_that_adds_nothing(tmp_path, text, pair):
    (tmp_path / "kin").write_text(text)
    pairs, ids = read_kinship(tmp_path / "kin", 0.044)
    assert pairs.rows() == [pair]
    assert set(ids) == set(pair)

import pytest

from frailbank.errors import InputError
from frailbank.files.yaml import read_yaml


def test_codes_and_dates_stay_as_they_were_typed(tmp_path):
    text = "a:\r\n\N{NO-BREAK SPACE} b: [0010, NO, 1:30, 2016-02-30, 12, 1e-3, true, null]\r\n"
    (tmp_path / "c.yaml").write_bytes(text.encode("utf-16"))
    values = ["0010", "NO", "1:30", "2016-02-30", 12, 0.001, True, None]
    assert read_yaml(tmp_path / "c.yaml") == {"a": {"b": values}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3 .* 'a' is given twice"),
        ("a:\n\tb: 1", "line 2 .* Use spaces, not tabs"),
        ("- a", "expected lines of `key: value`"),
    ],
)
def test_mistakes_are_named_by_line(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_yaml(tmp_path / "c.yaml")

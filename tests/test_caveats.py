from frailbank.aggregates import Aggregates
from frailbank.audit import Audit
from frailbank.caveats.kinds import conclusion, note, warning
from frailbank.messages import show_warnings

FEW = warning("There are under {limit} events. Use fewer terms.")
SKEWED = warning("The values of {variable} are skewed.")
FAILED = conclusion("The fit failed.")
ROUNDED = note("Ages are rounded.", beside="participants")


def audit_of(*caveats):
    audit = Audit()
    audit.warn(*caveats)
    return audit


def test_like_warnings_are_joined_across_strata_and_models():
    audit = audit_of(*(FEW(limit=10, stratum=s, model=m) for s in "fm" for m in ("a", "b")))
    assert audit.warnings == [
        "There are under 10 events (models a and b, strata f and m). Use fewer terms."
    ]


def test_joining_implies_no_combination_that_was_not_warned_of():
    audit = audit_of(FAILED(stratum="f", model="a"), FAILED(stratum="m", model="b", figure="why"))
    assert audit.warnings == ["The fit failed (model a, stratum f; model b, stratum m: why)."]


def test_many_variables_are_counted():
    audit = audit_of(*(SKEWED(variable=name, stratum="all") for name in "abcdefghijklmn"))
    assert audit.warnings == [
        "The values of 14 variables (a, b, c, d, e, f, g, h, i, j, k, l and 2 more) are skewed."
    ]


def test_conclusions_come_first_and_notes_are_not_printed(capsys):
    with show_warnings():
        audit = audit_of(ROUNDED(), SKEWED(variable="a"), FAILED(), SKEWED(variable="b"))
    assert audit.warnings == ["The fit failed.", "The values of a and b are skewed."]
    assert audit.notes == ["Ages are rounded."]
    assert capsys.readouterr().err.splitlines() == [f"Warning: {t}" for t in audit.warnings]


def test_caveats_are_joined_across_steps(tmp_path):
    for name in ("a{0}", "b%s"):
        Aggregates(audit=audit_of(SKEWED(variable=name), ROUNDED())).write(tmp_path / name)
    audit = Aggregates.merge(map(Aggregates.read, sorted(tmp_path.iterdir()))).audit
    assert audit.warnings == ["The values of a{0} and b%s are skewed."]
    assert audit.has(ROUNDED)
    assert not audit.has(FAILED)

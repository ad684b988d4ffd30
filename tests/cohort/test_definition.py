import pytest
from hypothesis import given
from hypothesis import strategies as st

from frailbank.bundle import bundled
from frailbank.cohort.definition import Phenotype, read_phenotype
from frailbank.cohort.fields import fields_of
from frailbank.errors import InputError

CRC = bundled("config/phenotypes/crc.yaml")


def define(**keys):
    return Phenotype.parse(
        {"label": "X", "sources": ["registry"], "icd10": ["C20"]} | keys, "x.yaml"
    )


def test_the_shipped_colorectal_codes_are_the_papers():
    crc = read_phenotype(CRC)
    assert " ".join(crc.icd10) == "C180 C182 C183 C184 C185 C186 C187 C188 C189 C19 C20"
    assert " ".join(crc.icd9) == "1530 1531 1532 1533 1534 1536 1537 1538 1539 1540 1541"
    assert crc.exclude_behaviour == ("0-2",)
    assert crc.exclude_histology == ("8240-8249", "9590-9729")


@pytest.mark.parametrize(
    ("key", "entries", "parsed"),
    [
        ("icd10", ["c18.7", " C187 "], "C187"),
        ("icd10", "I21*", "I21"),
        ("icd10", ["I21.4", "I21"], "I21"),
        ("icd10", ["C19X"], "C19"),
        ("icd10", ["C18.8 \N{EN DASH} C19.0"], "C188 C189 C190"),
        ("icd10", ["C99-D01"], "C99 D00 D01"),
        ("icd10", ["I2*"], "I20 I21 I22 I23 I24 I25 I26 I27 I28 I29"),
        ("icd9", [410, "153.0", "0010", "E950.9", "V10"], "0010 1530 410 E9509 V10"),
        ("icd9", ["099-100"], "099 100"),
        ("exclude_histology", [8242, "8240-8241", 8244, "Missing"], "8240-8242 8244 missing"),
    ],
)
def test_spellings(key, entries, parsed):
    phenotype = define(**{key: entries})
    written = phenotype.codes(key) or getattr(phenotype, key)
    assert " ".join(written) == parsed


@given(st.data())
def test_the_order_and_repeats_of_a_list_change_nothing(data):
    lists = {
        "sources": ["registry", "hospital", "self_report"],
        "icd10": ["C18.0", "C18.2-C18.9", "C187", "C19", "C20"],
        "icd9": ["1530-1534", 1533, 154],
        "self_reported_cancer": [1020, 1022, 1023],
        "exclude_behaviour": [0, 1, 2, "missing"],
        "exclude_histology": ["8240-8245", "8244-8249", 9590],
    }
    shuffled = {key: data.draw(st.permutations(items + items[:1])) for key, items in lists.items()}
    assert define(**shuffled).model_dump_json() == define(**lists).model_dump_json()


@pytest.mark.parametrize("name", ["crc", "mi"])
def test_a_parsed_definition_parses_to_itself(name):
    phenotype = read_phenotype(bundled(f"config/phenotypes/{name}.yaml"))
    assert Phenotype.model_validate_json(phenotype.model_dump_json()) == phenotype


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"icd_10": ["C20"]}, r"unknown key 'icd_10' \(did you mean 'icd10'"),
        ({"icd10": ["C1B7", "C20", "187"]}, "icd10: 'C1B7' is not an ICD-10 code.*'187' is not"),
        ({"icd10": ["C18.7 C19"]}, "'C18.7 C19' is not an ICD-10 code"),
        ({"icd10": ["C20-C18"]}, "'C20-C18' runs backwards"),
        ({"icd10": ["C18.2-C20"]}, "'C18.2-C20' differ in form"),
        ({"icd10": [None]}, "None is not an ICD-10 code"),
        ({"icd9": ["C20"]}, "icd9: 'C20' is not an ICD-9 code"),
        ({"icd9": [153.0]}, "153.0 was read as a number"),
        ({"exclude_histology": [824]}, "exclude_histology: '824' is not a 4-digit code"),
        ({"exclude_behaviour": ["2-0"]}, "exclude_behaviour: '2-0'"),
        ({"sources": ["registy"]}, "sources.0: .*found 'registy'"),
        ({"sources": []}, "sources is empty"),
        ({"sources": ["self_report"]}, "the source self_report has no codes"),
        ({"self_reported_cancer": ["bowel"]}, "self_reported_cancer.0: .*found 'bowel'"),
        ({"self_reported_illness": [107]}, "self_reported_illness.0: .*found 107"),
        ({"version": 2, "new_key": 1}, "version 2 .* reads version 1"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(InputError, match=f"x.yaml: .*{message}"):
        define(**keys)


def test_numbers_may_be_quoted():
    assert define(version="1", self_reported_cancer=["1020"]) == define(self_reported_cancer=1020)


def test_an_override_replaces_one_key():
    changed = read_phenotype(CRC, {"icd10": ["C18"]})
    assert changed == read_phenotype(CRC).model_copy(update={"icd10": ("C18",)})


def test_the_fields_follow_the_sources():
    crc = fields_of(read_phenotype(CRC))
    assert set(crc.required) == {31, 34, 52, 53, 40000, 40001, 40005, 40006}
    mi = fields_of(read_phenotype(bundled("config/phenotypes/mi.yaml")))
    assert set(mi.required) == {31, 34, 52, 53, 40000, 40001, 41270, 41280}
    assert not {40011, 40012} & set(mi.optional)

"""Codes beyond ICD, lists in files, and what is doubtful in a definition."""

import pytest

from frailbank.audit import Audit
from frailbank.bundle import bundled
from frailbank.cohort.codes import parse_codes
from frailbank.cohort.definition import Phenotype, read_phenotype
from frailbank.cohort.doubts import doubts, inherited_lists
from frailbank.cohort.sources import SOURCES
from frailbank.cohort.systems import SYSTEMS
from frailbank.errors import InputError
from frailbank.records.dictionary import SHIPPED
from frailbank.records.showcase import shipped_labels
from tests.cohort.participants import shipped

SHIPPED_NAMES = sorted(path.stem for path in bundled("config/phenotypes").glob("*.yaml"))


def warnings_of(phenotype):
    return Audit(caveats=doubts(phenotype)).warnings


def define(key, entries):
    source = next(name for name, source in SOURCES.items() if key in source.keys)
    return Phenotype.parse({"label": "X", "sources": source, key: entries}, "x.yaml")


@pytest.mark.parametrize(
    ("key", "entries", "parsed"),
    [
        ("icd10", ["M45.X6", "I21.X", "G30.0\N{DAGGER}"], "G300 I21 M45X6"),
        ("opcs4", ["b27.4", "K40-K42"], "B274 K40 K41 K42"),
        ("opcs3", ["009.1", 382], "0091 382"),
        ("read2", ["C10F.00", "1C13100", "G30", 1371, "Eu00."], "1371. 1C131 C10F. Eu00. G30.."),
        ("read2", ["C10F*", "C10F1", "G30..*", "C10FJ*"], "C10F* G30*"),
        ("ctv3", ["XaIzQ", "XaIZq"], "XaIZq XaIzQ"),
    ],
)
def test_spellings(key, entries, parsed):
    assert " ".join(define(key, entries).codes(key)) == parsed


@pytest.mark.parametrize("key", ["icd10", "icd9", "opcs4", "opcs3"])
def test_every_code_of_uk_biobank_can_be_listed(key):
    codes = [c for c in shipped_labels(SYSTEMS[key].coding) if " " not in c and len(c) > 2]
    assert all(parse_codes(code, SYSTEMS[key]) == (code.removesuffix("X"),) for code in codes)


HDR_UK = """code,description,coding_system,phenotype_name
B27,Infectious mononucleosis,ICD10 codes,X
B28.1,"Quadrantectomy, of breast",OPCS4 codes,X
7130.00,Total mastectomy,Read codes v2,X
XE0Cp,Mastectomy,Read codes v3,X
172043006,Simple mastectomy,SNOMED CT codes,X
"""
WRANGLR = """disease,description,category,code_type,code,author
Diabetes,a,T2,icd10,E11,x
Diabetes,a,T2,data_coding_6,1223,x
Diabetes,a,T2,read3,X40J5,x
Asthma,a,A,icd10,J45,x
"""


@pytest.mark.parametrize(
    ("text", "key", "options", "parsed"),
    [
        (HDR_UK, "icd10", {}, ["B27"]),
        (HDR_UK, "opcs4", {"column": "code"}, ["B281"]),
        (HDR_UK, "read2", {}, ["7130."]),
        (HDR_UK, "ctv3", {}, ["XE0Cp"]),
        (WRANGLR, "icd10", {"where": {"disease": "Diabetes"}}, ["E11"]),
        (WRANGLR, "self_reported_illness", {}, [1223]),
        (WRANGLR, "ctv3", {}, ["X40J5"]),
        ("code,term\nI21,Acute\nI22.0,Again\n", "icd10", {}, ["I21", "I220"]),
        ("id,CTV3ID,term\n1,XaIzQ,a\n", "ctv3", {}, ["XaIzQ"]),
        ("Disease,Readcode,Medcode\nX,1C13.11,12\n", "read2", {}, ["1C13."]),
        ("ICD10code,OPCS4code\nC50,\n,B27\n", "opcs4", {}, ["B27"]),
        ("mine\tterm\n0010\tCholera\n", "icd9", {"column": "mine"}, ["0010"]),
        ("I21\nI22\n", "icd10", {}, ["I21", "I22"]),
        ("Code\nG30..\n", "read2", {}, ["G30.."]),
    ],
)
def test_a_list_as_it_was_downloaded(tmp_path, text, key, options, parsed):
    (tmp_path / "codes.csv").write_text(text)
    assert list(getattr(define(key, {"file": tmp_path / "codes.csv"} | options), key)) == parsed


@pytest.mark.parametrize(
    ("text", "key", "message"),
    [
        ("Disease,OPCS4code\nX,B27\n", "icd10", "the column 'OPCS4code' is not of ICD-10"),
        (HDR_UK, "icd9", "no row .* holds ICD-9 codes; its coding_system is ICD10 codes"),
        ("code,term\nI21,a\n22298006,b\n", "icd10", "row 3, column 'code': '22298006' is not"),
        ("code,term\n", "icd10", "no row"),
        ("name,term\nI21,a\n", "icd10", "found no column for code"),
    ],
)
def test_a_list_that_cannot_serve(tmp_path, text, key, message):
    (tmp_path / "codes.csv").write_text(text)
    with pytest.raises(InputError, match=f"x.yaml: {key}: .*codes.csv.*{message}"):
        define(key, {"file": tmp_path / "codes.csv"})


def test_a_list_lies_beside_its_definition_and_joins_typed_codes(tmp_path):
    (tmp_path / "codes.csv").write_text("code\nI21\n")
    (tmp_path / "p.yaml").write_text("label: X\nsources: hospital\nicd10: [I22, {file: codes.csv}]")
    assert read_phenotype(tmp_path / "p.yaml").icd10 == ("I21", "I22")


@pytest.mark.parametrize(
    ("key", "entries", "absent"),
    [
        ("icd10", ["E11.65", "E11.9"], "E11.65"),
        ("icd10", ["I21.4", "I21.5"], "I21.5"),
        ("icd10", ["C00-C97", "I2*"], None),
        ("icd9", ["427.31", "427.32"], "427.31, 427.32"),
        ("opcs4", ["B27.7"], "B27.7"),
        ("self_reported_cancer", [1002, 1223], "1223"),
    ],
)
def test_a_code_that_uk_biobank_lacks_is_named(key, entries, absent):
    found = [doubt.split(" under")[0] for doubt in warnings_of(define(key, entries))]
    assert found == ([f"The definition of X lists {absent}"] if absent else [])


@pytest.mark.parametrize("name", SHIPPED_NAMES)
def test_the_shipped_codes_are_all_uk_biobanks(name):
    phenotype = shipped(name)
    listed = [key for key, source in SOURCES.items() if any(map(dict(phenotype).get, source.keys))]
    everything = shipped(name, {"sources": listed or phenotype.sources})
    assert not [doubt for doubt in warnings_of(everything) if "first occurrences" not in doubt]
    assert all(SHIPPED[field].kind == "date" for field in phenotype.date_fields)
    assert Phenotype.model_validate_json(everything.model_dump_json()) == everything


def test_lists_that_outlive_a_change_of_disease_are_named():
    def kept(name, **changes):
        found = inherited_lists(dict(shipped(name)), changes)
        return [text.split("inherits ")[1].split(".")[0] for text in found]

    assert kept("mi", icd10="I63") == ["icd9, self_reported_illness"]
    assert kept("mastectomy", opcs4="K40") == ["opcs3"]
    assert kept("mi", icd10="I63", icd9=[], self_reported_illness=[]) == []
    assert kept("crc", sources="registry", icd9=[], opcs4="H04") == []

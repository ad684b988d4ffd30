import polars as pl
import pytest

from frailbank import limits
from frailbank.errors import InputError
from frailbank.genotypes.variants import read_variants

HEADER = "rsid,chromosome,position,effect_allele,other_allele,weight\n"


@pytest.fixture
def parse(tmp_path):
    def parse(text, encoding="utf-8"):
        (tmp_path / "list.txt").write_text(text, encoding)
        return read_variants(tmp_path / "list.txt")

    return parse


def test_the_shipped_list_is_the_papers(shared):
    paper, shipped = pl.read_csv(shared / "paper-snps.tsv", separator="\t"), read_variants()
    ours = shipped.select(
        "variant",
        pl.col("chromosome").cast(int),
        "position",
        "other_allele",
        "effect_allele",
        "weight",
    )
    assert sorted(ours.rows()) == sorted(paper.drop("se").rows())
    assert shipped["build"].unique().to_list() == ["GRCh37"]


def test_a_list_as_a_spreadsheet_saves_it(parse):
    saved = (
        "My SNPs;;;;;\n\nSNP;CHR;BP;Effect allele;Other Allele;Beta\nRS1;chr01;50.000;a;g;-0,25\n"
    )
    assert parse(saved, "utf-16").equals(parse(HEADER + "rs1,1,50000,A,G,-0.25\n"))


def test_a_harmonised_scoring_file_is_read_on_its_harmonised_build(parse):
    text = """#genome_build=NR
#HmPOS_build=GRCh38
rsID|chr_name|chr_position|effect_allele|effect_weight|is_recessive|is_haplotype|hm_rsID|hm_chr|hm_pos|hm_inferOtherAllele
rs1|1|5|A|0.5|True|False|rs10|1|50|G
|2|6|C|0.25|False|False||2|60|A/T
rs3|3|7|C|1|False|False||||
rs4;rs5|4|8;9|CT|2|False|True||||
"""
    variants = parse(text.replace("|", "\t"))
    assert variants["variant", "position", "other_allele", "inheritance", "supported"].rows() == [
        ("rs10", 50, "G", "recessive", True),
        ("2:60", 60, None, "additive", True),
        ("rs3", None, None, "additive", True),
        ("rs4;rs5", None, None, "additive", False),
    ]
    assert variants["build"][0] == "GRCh38"


@pytest.mark.parametrize(
    ("name", "count", "build", "first"),
    [
        ("PGS000001.txt.gz", 77, None, ("rs78540526", None, "T", "additive")),
        ("PGS000001_hmPOS_GRCh38.txt", 77, "GRCh38", ("rs78540526", 69516650, "T", "additive")),
        ("PGS000802_hmPOS_GRCh37.txt", 19, "GRCh37", ("rs10936599", 169492101, "T", "dominant")),
    ],
)
def test_published_scoring_files(shared, name, count, build, first):
    variants = read_variants(shared / "samples/pgscatalog" / name)
    assert (variants["weight"].count(), variants["build"][0]) == (count, build)
    assert variants["variant", "position", "effect_allele", "inheritance"].row(0) == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rsid,A1\nrs1,A\n", "found no column for effect_allele"),
        (HEADER, "no variants below the header"),
        (HEADER + "rs1,1,5,,G,1\n", "row 2, column 'effect_allele': an empty cell"),
        (HEADER + "rs1,1,5,A,a,1\n", "row 2, .* is the other allele too"),
        (HEADER + "rs1,1,5.5,A,G,1\n", "row 2, column 'position': '5.5' is not a whole number"),
        (HEADER + "rs1,,5,A,G,1\n", "row 2, .* has no chromosome"),
        (HEADER + ",1,,A,G,1\n", "row 2, .* neither an rsid nor a position"),
        (HEADER + "rs1,1,5,A,G,high\n", "row 2, column 'weight': 'high' is not a number"),
        (HEADER + "rs1,,,A,G,1\nrs1,,,A,G,2\n", "row 3, .* is listed already"),
        ("rsid,effect_allele,dosage_2_weight\nrs1,A,1\n", "row 2, .* has only some of dosage_0"),
        pytest.param(
            HEADER + "rs1,,,A,G,1\n" * (limits.VARIANTS.most + 1), "the limit", id="too long"
        ),
    ],
)
def test_mistakes_are_named(parse, text, message):
    with pytest.raises(InputError, match=f"list.txt.*{message}"):
        parse(text)

"""Genotype files that other projects wrote, against PLINK 2's reading of them."""

import re
import shutil
import subprocess

import numpy as np
import polars as pl
import pytest

from frailbank.errors import InputError
from frailbank.genotypes.variants import read_variants
from tests.genotypes.formats import listed, read


def plink2(*arguments):
    if not shutil.which("plink2"):
        pytest.skip("plink2 is not installed")
    command = ["plink2", "--threads", "1", "--memory", "640", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)


def opening(path):
    if path.suffix == ".bgen":
        return ["--bgen", path, "ref-first"]
    if path.suffix == ".gz":
        return ["--vcf", path]
    return ["--bfile" if path.suffix == ".bed" else "--pfile", path.with_suffix("")]


@pytest.mark.parametrize(
    "name",
    [
        "bgen/example.16bits.bgen",
        "regenie/example_3chr.bgen",
        "regenie/example_3chr.bed",
        "regenie/example.pgen",
        "pgsc_calc/cineca_synthetic_subset.pgen",
        "pgsc_calc/cineca_synthetic_subset.vcf.gz",
    ],
)
def test_dosages_agree_with_plink2(shared, tmp_path, name):
    path = shared / "samples" / name
    plink2(*opening(path), "--export", "A-transpose", "--out", tmp_path / "peer")
    peer = pl.read_csv(tmp_path / "peer.traw", separator="\t", infer_schema=False, null_values="NA")
    # Where a site has several other alleles, the list names none.
    peer = peer.with_columns(pl.col("ALT").str.replace(".*,.*", ""))
    found = read([path], listed(tmp_path, peer["CHR", "POS", "SNP", "ALT", "COUNTED"].rows()))

    assert found.fates["fate"].str.starts_with("matched").all()
    # The titles are FID_IID, with a FID of 0 or the IID again.
    people = [re.sub(r"^(0_)?(.+)_\2$|^0_", r"\2", title) for title in peer.columns[6:]]
    expected = peer[:, 6:].cast(pl.Float64).to_numpy().T
    expected = expected[[people.index(str(each)) for each in found.table["id"]]]
    assert len(found.table) == len(people)
    # PLINK 2 keeps dosages in steps of 1/16384, and prints four decimals at most.
    np.testing.assert_allclose(found.table.drop("id"), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("export", "name"),
    [
        (["--export", "A", "include-alt"], "out.raw"),
        (["--export", "AD"], "out.raw"),
        (["--export", "vcf", "bgz", "vcf-dosage=DS"], "out.vcf.gz"),
        (["--export", "bcf", "vcf-dosage=DS-force"], "out.bcf"),
        (["--make-pgen"], "out.pgen"),
        (["--make-pgen", "vzs"], "out.pgen"),
    ],
)
def test_plink2s_exports_give_the_dosages_of_their_source(shared, tmp_path, export, name):
    path = shared / "samples/bgen/example.16bits.bgen"
    variants = listed(tmp_path, [(1, 1000 * at, f"RSID_{at}", "A", "G") for at in range(2, 40)])
    plink2(*opening(path), *export, "--out", tmp_path / "out")
    source, exported = read([path], variants).table, read([tmp_path / name], variants).table
    assert exported["id"].equals(source["id"])
    np.testing.assert_allclose(exported.drop("id"), source.drop("id"), atol=1e-4)


def test_a_scoring_file_gives_plink2s_score(shared, tmp_path):
    folder = shared / "samples/pgsc_calc"
    path, variants = (
        folder / "cineca_synthetic_subset.pgen",
        read_variants(folder / "PGS001229_22.txt"),
    )
    table = read([path], variants).table
    used = variants.filter(pl.col("variant").is_in(table.columns))
    assert len(used) > 0.95 * len(variants)

    used["rsid", "effect_allele", "weight"].write_csv(tmp_path / "weights", separator="\t")
    score = ["--score", tmp_path / "weights", "header", "no-mean-imputation", "cols=scoresums"]
    plink2(*opening(path), *score, "--out", tmp_path / "peer")
    peer = pl.read_csv(tmp_path / "peer.sscore", separator="\t").sort("#IID")["SCORE1_SUM"]
    np.testing.assert_allclose(
        table.drop("id").fill_null(0).to_numpy() @ used["weight"].to_numpy(), peer, atol=1e-5
    )


@pytest.mark.parametrize("name", ["bgen/example.8bits.bgen", "regenie/example_3chr_zstd.bgen"])
def test_bgen_files_without_an_index_are_refused(shared, name):
    with pytest.raises(InputError, match=r"\.bgi is missing"):
        read([shared / "samples" / name], read_variants())


@pytest.mark.parametrize("name", ["complex.bgen", "complex.vcf"])
def test_mixed_ploidies_and_many_alleles(shared, tmp_path, name):
    path = shared / "samples/bgen" / name
    sites = [
        (1, 1, "V1", "A", "G"),
        (1, 3, "V3", "A", "G"),
        (1, 4, "M4", "A", "T"),
        (1, 7, "M7", "A", "GTTTT"),
    ]
    # Worked from the calls in complex.vcf, where a haploid call counts twice.
    assert read([path], listed(tmp_path, sites)).table.drop("id").to_dict(as_series=False) == {
        "V1": [0, 0, 0, 1],
        "V3": [0, 2, 0, 1],
        "M4": [0, 0, 0, 1],
        "M7": [0, 0, 0, 2],
    }
    with pytest.raises(InputError, match="M10 has calls of ploidy 4"):
        read([path], listed(tmp_path, [(1, 10, "M10", "A", "G")]))

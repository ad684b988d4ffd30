import gzip
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from frailbank import limits
from frailbank.analysis.fitting.store import load_fits, save_fits
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings, Resampling, SummarySettings
from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.files.tables import read_grid, read_table
from frailbank.files.yaml import read_yaml

ROOT = Path(__file__).parents[1]


def test_the_manual_has_every_limit():
    rows = re.findall(r"^\| ([\d,]+) \| (.+) \|$", (ROOT / "docs/limits.md").read_text(), re.M)
    every = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    assert rows == [(f"{limit.most:,}", limit.what) for limit in every]


def chained(count, link):
    return "a0: &a0 {k: x}\n" + "".join(
        f"a{n + 1}: &a{n + 1} {link.replace('@', f'*a{n}')}\n" for n in range(count)
    )


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (chained(12, "{<<: [@, @, @, @, @, @, @, @]}"), limits.YAML_VALUES),
        (chained(40, "[@]"), limits.YAML_DEPTH),
        ("a: &a [*a]", limits.YAML_DEPTH),
        ("a: " + "[" * 5000, limits.YAML_DEPTH),
        ("ages: [" + "50, " * 1_000_000 + "]", limits.YAML_MB),
    ],
    ids=["merges", "a chain of aliases", "an alias of itself", "brackets", "size"],
)
def test_yaml_that_would_not_end(tmp_path, text, limit):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=f"c.yaml.* {limit.most:,} {limit.what}"):
        read_yaml(tmp_path / "c.yaml")


def test_ordinary_aliases_are_read(tmp_path):
    (tmp_path / "c.yaml").write_text(chained(20, "{<<: @}"))
    assert read_yaml(tmp_path / "c.yaml")["a20"] == {"k": "x"}


@pytest.mark.parametrize(
    ("settings", "key", "of_size", "limit"),
    [
        (Resampling, "bootstrap", int, limits.REPLICATES),
        (SummarySettings, "risk_ages", range, limits.AGES),
        (SummarySettings, "percentiles", lambda n: [50] * n, limits.AGES),
        (ModelSettings, "z23", lambda n: [f"z{k}" for k in range(n)], limits.TERMS),
    ],
)
def test_settings_up_to_their_limit(settings, key, of_size, limit):
    settings.parse({key: of_size(limit.most)}, "c.yaml")
    with pytest.raises(InputError, match=f"^c.yaml: {key}: past the limit of {limit.most:,} .*$"):
        settings.parse({key: of_size(limit.most + 1)}, "c.yaml")


@pytest.mark.parametrize(("columns", "values"), [(501, float), (11, str)])
def test_covariates_count_by_their_terms(columns, values):
    cohort = pl.DataFrame({f"z{k}": list(map(values, range(50))) for k in range(columns)})
    cohort = cohort.with_columns(
        id="z0", entry_age=50.0, onset_age=pl.lit(None, float), exit_age=60.0, died=0
    )
    with pytest.raises(InputError, match="z12: past the limit of 500 covariate terms"):
        select_sample(cohort, ModelSettings(), None, Audit())


@pytest.mark.parametrize(
    ("read", "row", "megabytes", "limit"),
    [
        (read_table, b"1\n", 50, limits.TABLE_ROWS),
        (read_table, b"," * 199 + b"\n", 300, limits.TABLE_CELLS),
        (read_grid, b"1\n", 3, limits.SMALL_ROWS),
        (read_grid, b"1" * 999 + b"\n", 60, limits.SMALL_MB),
    ],
    ids=["rows", "cells", "small rows", "small size"],
)
def test_a_small_file_that_unpacks_to_a_huge_one(tmp_path, read, row, megabytes, limit):
    header = ",".join(f"c{n}" for n in range(row.count(b",") + 1)).encode() + b"\n"
    packed = gzip.compress(row * (limits.MB // len(row)))
    (tmp_path / "t.gz").write_bytes(gzip.compress(header) + packed * megabytes)
    with pytest.raises(InputError, match=f"t.gz: past the limit of {limit.most:,} {limit.what}"):
        read(tmp_path / "t.gz")


def test_parquet_is_measured_before_it_is_read(tmp_path):
    ones = pl.repeat(True, limits.TABLE_ROWS.most + 1, eager=True)
    ones.to_frame().write_parquet(tmp_path / "t.parquet")
    with pytest.raises(InputError, match=limits.TABLE_ROWS.what):
        read_table(tmp_path / "t.parquet")


@pytest.fixture(scope="module")
def members():
    with zipfile.ZipFile(ROOT / "tests/analysis/fit_version_1.npz") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return path


def as_saved(path):
    save_fits(load_fits(path), path.with_name("again.npz"))
    return path.with_name("again.npz").read_bytes()


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA])
def test_a_damaged_fit_is_refused_or_is_the_same_fit(tmp_path, members, method):
    path = zipped(tmp_path / "fit.npz", members, method)
    whole, sound, refused = path.read_bytes(), as_saved(path), 0
    rng = np.random.default_rng(1)
    # The end of the file is its directory, where there are no checksums.
    for at in [*rng.integers(len(whole), size=40), *rng.integers(-1500, 0, size=40)]:
        damaged = bytearray(whole)
        damaged[at] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        try:
            found = as_saved(path)
        except InputError:
            refused += 1
        else:
            assert found == sound
    assert refused > 30


@pytest.mark.parametrize("change", [lambda a: a[:, 1:], lambda a: a[1:], lambda a: a * np.nan])
@pytest.mark.parametrize("name", ["0/12/jumps.npy", "0/12/coefficients.npy"])
def test_a_fit_that_was_changed_and_zipped_again(tmp_path, members, name, change):
    changed = io.BytesIO()
    np.save(changed, change(np.load(io.BytesIO(members[name]))))
    with pytest.raises(InputError, match="or it is damaged"):
        load_fits(zipped(tmp_path / "fit.npz", members | {name: changed.getvalue()}))


@pytest.mark.parametrize("read", [load_fits, read_table])
def test_an_archive_that_would_fill_the_memory(tmp_path, read):
    with zipfile.ZipFile(tmp_path / "big.zip", "w") as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.filelist[0].file_size = 2 * limits.UNZIPPED_MB.most * limits.MB
    with pytest.raises(InputError, match=f"big.zip: past the limit .* {limits.UNZIPPED_MB.what}"):
        read(tmp_path / "big.zip")

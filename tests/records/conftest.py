import textwrap

import polars as pl
import pytest

from frailbank.audit import Audit
from frailbank.records.faults import raise_any
from frailbank.records.ingest import ingest


@pytest.fixture
def audit():
    return Audit()


@pytest.fixture
def saved(tmp_path):
    """Save each text as a file: a.csv, b.csv and so on."""

    def save(*texts):
        paths = [tmp_path / f"{letter}.csv" for letter in "abcdef"[: len(texts)]]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(textwrap.dedent(text).strip() + "\n", encoding="utf-8")
        return paths

    return save


@pytest.fixture
def read(saved, audit):
    def ingest_texts(*texts, withdrawn=(), **options):
        """As an analysis that uses every field would find them."""
        records = ingest(saved(*texts), pl.Series(withdrawn, dtype=pl.Int64), audit, **options)
        raise_any(records.faults)
        return records

    return ingest_texts

"""Studies that users started with earlier commits. Their files are never to be changed."""

from pathlib import Path

import pytest
import yaml

from frailbank.config.check import check_study
from frailbank.config.reading import DEFAULT_CONFIG, read_config


@pytest.mark.parametrize("commit", ["eb35bc2", "0ef4c3d"])
def test_a_released_config_and_its_phenotypes_mean_what_they_meant(commit, monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "released" / commit)
    analyses = read_config(DEFAULT_CONFIG).analyses
    found = {name: a.model_dump(mode="json", exclude_defaults=True) for name, a in analyses.items()}
    assert found == yaml.safe_load(Path("settings.yaml").read_text())
    assert check_study(DEFAULT_CONFIG).problems == []

import pytest

from frailbank.audit import Audit
from frailbank.records.ingest import ingest
from frailbank.records.withdrawals import read_withdrawals
from frailbank.simulate.biobank import write_biobank


@pytest.fixture(scope="session")
def biobank(tmp_path_factory):
    folder = tmp_path_factory.mktemp("biobank")
    return write_biobank(folder, 3000, seed=2, event_scale=10, diseases=12, proteins=10)


@pytest.fixture(scope="session")
def records(biobank):
    return ingest([biobank.records], read_withdrawals(biobank.withdrawals), Audit())

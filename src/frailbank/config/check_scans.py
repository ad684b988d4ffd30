"""For `check`: read the phecode maps and the exposures' headers that the scans name."""

from frailbank.config.reading import Config
from frailbank.findings import Findings
from frailbank.records.exports import Exports


def check_scan_files(config: Config, findings: Findings) -> None:
    from frailbank.records.wide_table import read_wide_header
    from frailbank.scans.phecodes import read_phecode_map

    for name, scan in config.scans.items():
        if not all(path.exists() for path in scan.files.values()):
            continue
        with findings.collecting():
            if scan.codes and scan.codes.map:
                phecodes = read_phecode_map(scan.codes.map, scan.codes.labels).phecodes
                findings.facts.append(f"Outcomes of {name}: {len(phecodes):,} phecodes")
        with findings.collecting():
            if scan.columns and scan.columns.table:
                columns = read_wide_header(scan.columns.table).names
                findings.facts.append(f"Exposures of {name}: {len(columns):,} columns")


def check_scan_fields(config: Config, exports: Exports, findings: Findings) -> None:
    from frailbank.scans.fields import exported_slots

    for name, scan in config.scans.items():
        if scan.columns and scan.columns.fields:
            with findings.collecting(f"{config.path}: scans.{name}: "):
                slots = exported_slots(scan.columns, exports, findings.audit)
                findings.facts.append(f"Exposures of {name}: {len(slots):,} fields")

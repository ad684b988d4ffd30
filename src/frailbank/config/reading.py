"""Read a study's config, and refuse it with every problem listed before any job starts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, field_validator, model_validator

from frailbank.cohort.needs import Needs
from frailbank.config.analyses import Analysis, check_name, load_phenotype
from frailbank.config.design import design_problems
from frailbank.config.inheritance import empty_entries, inherit, lineage, lists_left_over
from frailbank.config.inputs import Inputs, Synthetic
from frailbank.config.layout import SYNTHETIC
from frailbank.config.scans import Scan, read_scan
from frailbank.errors import InputError
from frailbank.files.yaml import read_yaml
from frailbank.settings import Settings

DEFAULT_CONFIG = Path("config/config.yaml")
BIOBANK_SIZE = 500_000
BYTES_A_ROW = 30


class TopLevel(Settings):
    """The config's top-level keys. Each analysis is validated later, after inheritance."""

    version: Literal[1]
    synthetic: Synthetic | None = None
    inputs: Inputs | None = None
    analyses: dict[str, dict[str, Any]] = Field(default_factory=dict)
    scans: dict[str, dict[str, Any]] = Field(default_factory=dict)
    shard_size: Annotated[StrictInt, Field(ge=1)] | None = None

    @field_validator("analyses", "scans", mode="before")
    @classmethod
    def _accept_bare_names(cls, given: Any) -> Any:
        return _blocks(given) if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _require_one_source(self) -> Self:
        if bool(self.synthetic) == bool(self.inputs):
            raise ValueError("give either `inputs`, for your own files, or `synthetic`")
        if not self.analyses and not self.scans:
            raise ValueError("analyses: this key is required, unless there are `scans`")
        return self


@dataclass(frozen=True)
class Config:
    path: Path
    synthetic: Synthetic | None
    inputs: Inputs
    analyses: dict[str, Analysis]
    lineages: dict[str, list[str]]
    shard_size: int | None
    # Each analysis's warnings about what it inherits, which its merged settings cannot show.
    cautions: dict[str, list[str]]
    scans: dict[str, Scan] = field(default_factory=dict)

    @property
    def designs(self) -> dict[str, Analysis]:
        """Each analysis, and the one that finds each scan's people, by its key in the config."""
        analyses = {f"analyses.{name}": analysis for name, analysis in self.analyses.items()}
        return analyses | {f"scans.{name}": scan.people for name, scan in self.scans.items()}

    @property
    def needs(self) -> list[Needs]:
        """What the cohort of each analysis, and of each outcome of a scan, needs of the records."""
        of_scans = [needs for scan in self.scans.values() for needs in scan.needs]
        return [*(analysis.needs for analysis in self.analyses.values()), *of_scans]

    @property
    def is_synthetic(self) -> bool:
        """Whether the records are synthetic, even if the user listed those files as inputs."""
        return any(path.resolve().parent.match(str(SYNTHETIC)) for path in self.inputs.records)

    def participants(self) -> int:
        """Return a rough number of participants, from which jobs ask for memory."""
        if self.synthetic:
            return self.synthetic.participants
        table = self.inputs.cohort_table
        return table.stat().st_size // BYTES_A_ROW if table and table.exists() else BIOBANK_SIZE

    def life_table(self, analysis: Analysis) -> Path | None:
        """Return the analysis's life table. With time on study there is none."""
        return self.inputs.life_table if analysis.model.time == "age" else None

    def families(self) -> dict[str, list[str]]:
        """Return the groups of analyses that are compared, by the one that they inherit from."""
        found: dict[str, list[str]] = {}
        for name in sorted(self.analyses, key=lambda name: (len(self.lineages[name]), name)):
            found.setdefault(self.lineages[name][0], []).append(name)
        return {base: names for base, names in found.items() if len(names) > 1}

    def missing_files(self) -> list[str]:
        """Return a problem for each file that is named and not there."""
        named: list[tuple[str, Path | None]] = [
            (f"analyses.{name}: {key}", path)
            for name, analysis in self.analyses.items()
            for key, path in (
                ("g_score.variants", analysis.g_score.variants_file if analysis.g_score else None),
                ("frailty.incidence_table", analysis.frailty.incidence_table),
            )
        ]
        named += [
            (f"scans.{name}: {key}", path)
            for name, scan in self.scans.items()
            for key, path in scan.files.items()
            if not (self.synthetic and self.synthetic.writes(path))
        ]
        if not self.synthetic:
            for key, value in self.inputs:
                values = value if isinstance(value, tuple) else [value]
                named += [(f"inputs.{key}", path) for path in values if isinstance(path, Path)]
        return [
            f"{self.path}: {key}: there is no file {path} (paths start from {Path.cwd()})"
            for key, path in named
            if path and not path.exists()
        ]


def choose_config(paths: Sequence[Path]) -> Path:
    """Return the config to read. One that is given replaces the default, and is not merged."""
    if len(paths) > 1:
        raise InputError("Give one --configfile: configs are not merged. Targets go before it.")
    if not paths and not DEFAULT_CONFIG.is_file():
        raise InputError(
            f"There is no {DEFAULT_CONFIG} in {Path.cwd()}. Go to the study's folder, "
            "give --configfile, or start a study with `frailbank init DIR`."
        )
    return Path(paths[0]) if paths else DEFAULT_CONFIG


def read_config(path: Path, given: dict[str, Any] | None = None, root: Path = Path()) -> Config:
    """Return the config in `path`, or the one `given`. `root` prefixes a module's outputs."""
    config, problems = examine_config(path, given, root)
    if problems or not config:
        raise InputError("\n".join(problems))
    return config


def examine_config(
    path: Path, given: dict[str, Any] | None = None, root: Path = Path()
) -> tuple[Config | None, list[str]]:
    """Return the config with its valid analyses (None if the inputs are bad), and problems."""
    given = read_yaml(path) if given is None else given
    problems: list[str] = []
    top = inputs = None
    try:
        top = TopLevel.parse(given, str(path))
        inputs = top.synthetic.inputs(root) if top.synthetic else top.inputs
    except InputError as error:
        problems += str(error).splitlines()
        if not {"analyses", "scans"} & given.keys() and path != DEFAULT_CONFIG:
            problems.append(f"{path} replaces {DEFAULT_CONFIG}, so start it from a copy of that.")

    blocks, scan_blocks = (_valid_blocks(given.get(key)) for key in ("analyses", "scans"))
    analyses, lineages, cautions, scans, seen = {}, {}, {}, {}, set()

    def report(key: str, error: InputError) -> None:
        # An inherited mistake is reported once.
        fresh = [line for line in str(error).splitlines() if line not in seen]
        seen.update(fresh)
        problems.extend(f"{path}: {key}: {line}" for line in fresh)

    for name in blocks:
        try:
            check_name(name, list(blocks))
            lineages[name] = lineage(name, blocks)
            inherited = [blocks[n] for n in lineages[name]]
            analyses[name] = _analysis(inherit(inherited), inputs)
            cautions[name] = lists_left_over(inherited) + empty_entries(inherited)
        except InputError as error:
            report(f"analyses.{name}", error)
    if not top or not inputs:
        return None, problems
    for name in scan_blocks:
        try:
            if name.lower() in map(str.lower, blocks):
                raise InputError("an analysis has this name, and so its folder; rename one")
            check_name(name, list(scan_blocks))
            scans[name] = read_scan(name, scan_blocks, blocks, inputs, _analysis)
            cautions[name] = []
        except InputError as error:
            report(f"scans.{name}", error)
    config = Config(
        path, top.synthetic, inputs, analyses, lineages, top.shard_size, cautions, scans
    )
    return config, problems


def _valid_blocks(given: Any) -> dict[str, dict[str, Any]]:
    blocks = _blocks(given) if isinstance(given, dict) else {}
    return {name: block for name, block in blocks.items() if isinstance(block, dict)}


def _blocks(analyses: dict[Any, Any]) -> dict[str, Any]:
    return {str(name): {} if block is None else block for name, block in analyses.items()}


def _analysis(block: dict[str, Any], inputs: Inputs | None) -> Analysis:
    problems: list[str] = []
    try:
        block = block | {"phenotype": load_phenotype(block.get("phenotype"))}
    except InputError as error:
        problems.append(str(error))
        block = block | {"phenotype": None}
    try:
        analysis = Analysis.parse(block, "")
    except InputError as error:
        problems += [line.removeprefix(": ") for line in str(error).splitlines()]
    if inputs and not problems:
        conflicts = _against_records if inputs.records else _against_cohort_table
        problems += [*conflicts(analysis, inputs), *design_problems(analysis, inputs)]
    if problems:
        raise InputError("\n".join(problems))
    has_records = inputs and inputs.records
    return analysis.with_record_defaults() if has_records else analysis.with_exposure_terms()


def _against_records(analysis: Analysis, inputs: Inputs) -> Iterator[str]:
    if not analysis.phenotype:
        yield "phenotype: this key is required with raw records, as in `phenotype: crc`"
    if analysis.g_score and not inputs.genotypes:
        yield "g_score needs inputs.genotypes; list the files, or write `g_score: false`"
    if analysis.model.min_entry_age is not None:
        yield "model.min_entry_age is for a cohort table; with records, set cohort.min_entry_age"
    yield from _against_life_table(analysis, inputs)


def _against_cohort_table(analysis: Analysis, inputs: Inputs) -> Iterator[str]:
    for key in ("phenotype", "cohort", "e_score", "g_score"):
        if getattr(analysis, key) != Analysis.model_fields[key].default:
            yield f"{key} needs raw records, and the input is a cohort table; remove it"
    tables = {"a life": inputs.life_table, "an incidence": analysis.frailty.incidence_table}
    for kind in filter(tables.get, tables):
        if analysis.model.time == "age" and analysis.model.min_entry_age is None:
            yield f"model.min_entry_age is required with {kind} table, which is used below that age"
    yield from _against_life_table(analysis, inputs)


def _against_life_table(analysis: Analysis, inputs: Inputs) -> Iterator[str]:
    if analysis.frailty.life_table_scale != 1 and not inputs.life_table:
        yield "frailty.life_table_scale has no effect without inputs.life_table; remove it"

"""Every job that a config asks for, with just the settings that each one uses."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from frailbank.cohort.settings import CensorDates, linked_sources
from frailbank.covariates.settings import EScoreSettings, GScoreSettings
from frailbank.pipeline import describe, receipts
from frailbank.pipeline.analyses import GScore
from frailbank.pipeline.config import Config
from frailbank.pipeline.fingerprints import sha256
from frailbank.pipeline.jobs import Job
from frailbank.records.catalogue import RISK_FACTOR_FIELDS

# The rules that account for what they did, in the order in which the report tells it.
AUDITED = (
    *("cohort_table", "ingest", "ingest_field", "birth_dates", "phenotype", "cohort", "dosages"),
    *("e_score", "g_score", "scores", "sample"),
)


class Plan:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.jobs: dict[str, Job] = {}
        # By analysis, the jobs that it is built from: its own, inherited and shared.
        self.serving: dict[str, list[Job]] = {}
        # By their eldest, the analyses that are set side by side.
        self.families: dict[str, list[str]] = {}
        if config.synthetic:
            self.add(Job("simulate", {}, dict(config.synthetic), [], [], None))
        # Elders first, so that their jobs are there to be inherited.
        for name in sorted(config.analyses, key=lambda name: (len(config.lineages[name]), name)):
            self.serving[name] = _AnalysisPlan(self, name).jobs()
            self.families.setdefault(config.lineages[name][0], []).append(name)
        self.families = {name: all_ for name, all_ in self.families.items() if len(all_) > 1}
        for family, members in self.families.items():
            self._add_sensitivity(family, members)

    def add(self, job: Job) -> Job:
        return self.jobs.setdefault(job.name, job)

    def _add_sensitivity(self, family: str, members: list[str]) -> None:
        settings = {
            "names": members,
            "settings": self.config.analyses[family].figures,
            "synthetic": self.config.is_synthetic,
        }
        needs = [self.jobs[f"summarise/{name}"] for name in members]
        self.add(Job("sensitivity", {"family": family}, settings, needs, [], None))


class _AnalysisPlan:
    def __init__(self, plan: Plan, name: str) -> None:
        self.plan, self.name = plan, name
        self.config, self.inputs = plan.config, plan.config.inputs
        self.analysis = plan.config.analyses[name]
        self.used: list[Job] = []

    def jobs(self) -> list[Job]:
        cohort = self._scored_cohort() if self.inputs.records else self._cohort_table()
        sample = self._inheritable(
            "sample",
            [cohort],
            raw=[self.inputs.life_table],
            settings=self.analysis.model,
            life_table=self.inputs.life_table,
            period=self.inputs.life_table_period,
        )
        self._results(self._summary(cohort, sample, self._fits(sample)))
        return self.used

    def _cohort_table(self) -> Job:
        table = self.inputs.cohort_table
        return self._reading("cohort_table", {}, [table], file=table)

    def _scored_cohort(self) -> Job:
        analysis, files = self.analysis, self.inputs.records
        assert analysis.phenotype
        assert self.inputs.censor_dates
        ingest = self._reading("ingest", {}, files, files=files)
        dating = analysis.cohort.model_dump(include={"recover_birth_dates", "birth_day"})
        method = f"{'recovered' if dating['recover_birth_dates'] else 'day'}_{dating['birth_day']}"
        births = self._own("birth_dates", [ingest], {"method": method}, settings=dating)
        # The label is for readers, so a new one repeats nothing but the results.
        phenotype = analysis.phenotype.model_copy(update={"label": "the disease"})
        rules = analysis.cohort.model_dump(include={"undated_onset", "death_record"})
        onsets = self._inheritable(
            "phenotype", [ingest, births], phenotype=phenotype, settings=rules
        )
        cohort = self._inheritable(
            "cohort",
            [ingest, births, onsets],
            phenotype=phenotype,
            censor_dates=_dates_used(self.inputs.censor_dates, phenotype.sources),
            settings=analysis.cohort,
        )
        scores = [self._g_score(cohort, analysis.g_score)] if analysis.g_score else []
        scores += [self._e_score(cohort, ingest, analysis.e_score)] if analysis.e_score else []
        return self._inheritable("scores", [cohort, *scores])

    def _e_score(self, cohort: Job, ingest: Job, score: EScoreSettings) -> Job:
        files = self.inputs.records
        further = [
            self._reading("ingest_field", {"field": str(field)}, files, files=files, field=field)
            for field in sorted(set(score.fields().required) - set(RISK_FACTOR_FIELDS))
        ]
        needs = [cohort, ingest, *further]
        return self._inheritable("e_score", needs, settings=score, seed=self.analysis.seed)

    def _g_score(self, cohort: Job, score: GScore) -> Job:
        # Named for its settings and not for an analysis, which may be renamed or dropped.
        panel = sha256(score.variants + score.matching.model_dump_json())[:10]
        dosages = self._reading(
            "dosages",
            {"panel": panel},
            [*self.inputs.genotype_files(), score.variants_file],
            files=self.inputs.genotypes,
            samples=self.inputs.genotype_samples,
            variants=score.variants_file,
            settings=score.matching,
        )
        return self._inheritable(
            "g_score",
            [cohort, dosages],
            raw=[score.variants_file],
            variants=score.variants_file,
            settings=score.model_dump(include=set(GScoreSettings.model_fields)),
            seed=self.analysis.seed,
        )

    def _fits(self, sample: Job) -> list[Job]:
        analysis = self.analysis
        samples = {"frailty": sample}
        if analysis.subsample:
            samples["frailty_subsample"] = self._inheritable(
                "subsample", [sample], size=analysis.subsample, seed=analysis.seed
            )
        cox = self._inheritable("cox", [sample], {"model": "cox"})
        jobs = [cox, *self._shards("cox", sample, cox)]
        for model, people in samples.items():
            fit = self._inheritable(
                "frailty", [people], {"model": model}, settings=analysis.frailty
            )
            jobs += [fit, *self._shards(model, people, fit)]
        return jobs

    def _shards(self, model: str, sample: Job, fit: Job) -> Iterable[Job]:
        """Named by their replicates, so that asking for more leaves the full ones standing."""
        total, size, seed = self.analysis.bootstrap, self.config.shard_size, self.analysis.seed
        for start in range(0, total, size):
            stop = min(start + size, total)
            wildcards = {"model": model, "replicates": f"{start + 1}-{stop}"}
            yield self._inheritable(
                "bootstrap", [sample, fit], wildcards, start=start, stop=stop, seed=seed
            )

    def _summary(self, cohort: Job, sample: Job, fits: list[Job]) -> Job:
        audited = [job for job in self.used if job.rule in AUDITED]
        truth = describe.truth_file(self.config, self.name)
        needs = list(dict.fromkeys([cohort, sample, *fits, *audited]))
        return self._own(
            "summarise", needs, raw=[truth], settings=self.analysis.summary, truth=truth
        )

    def _results(self, summary: Job) -> None:
        tables, about = self.analysis.tables, describe.labels(self.config, self.name)
        seeds = {"analysis": self.analysis.seed}
        if self.config.synthetic:
            seeds["synthetic biobank"] = self.config.synthetic.seed
        self._own("tables", [summary], settings=tables, about=about)
        masking = {"min_count": tables.min_count}
        self._own("figures", [summary], settings=self.analysis.figures, tables=masking, about=about)
        jobs = [job.name for job in (*summary.upstream, summary)]
        self._own(
            "report",
            [summary],
            # A new input or package can leave the summary the same, but not its provenance.
            raw=map(receipts.path_of, jobs),
            settings=tables,
            about=describe.in_full(self.config, self.name),
            jobs=jobs,
            seeds=seeds,
        )

    def _reading(
        self, rule: str, wildcards: dict[str, str], raw: Iterable[Path | None], **settings: Any
    ) -> Job:
        """A job that reads participants from raw files, and so must know who has withdrawn."""
        return self._own(rule, [], wildcards, raw, withdrawals=self.inputs.withdrawals, **settings)

    def _own(
        self,
        rule: str,
        needs: list[Job],
        wildcards: dict[str, str] | None = None,
        raw: Iterable[Path | None] = (),
        **settings: Any,
    ) -> Job:
        wildcards = {"analysis": self.name} if wildcards is None else wildcards
        return self._use(self._job(rule, wildcards, settings, needs, raw))

    def _inheritable(
        self,
        rule: str,
        needs: list[Job],
        wildcards: dict[str, str] | None = None,
        raw: Iterable[Path | None] = (),
        **settings: Any,
    ) -> Job:
        """An elder's job if one does the same, and otherwise a new one."""
        job = self._job(rule, {"analysis": self.name} | (wildcards or {}), settings, needs, raw)
        elders = self.config.lineages[self.name][:-1]
        inherited = (other for elder in elders for other in self.plan.serving[elder])
        return self._use(next(filter(job.does_the_same_as, inherited), job))

    def _job(
        self,
        rule: str,
        wildcards: dict[str, str],
        settings: dict[str, Any],
        needs: list[Job],
        raw: Iterable[Path | None],
    ) -> Job:
        files = list(dict.fromkeys(filter(None, raw)))
        return Job(rule, wildcards, settings, needs, files, self.inputs.withdrawals)

    def _use(self, job: Job) -> Job:
        self.used.append(self.plan.add(job))
        return self.used[-1]


def _dates_used(dates: CensorDates, sources: Iterable[str]) -> CensorDates:
    """Without the blocks of sources that do not limit this phenotype's follow-up."""
    unused = {"registry", "hospital"}.difference(linked_sources(sources))
    return dates.model_copy(update=dict.fromkeys(unused))

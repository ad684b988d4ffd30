"""The checks of the models, the scores' weights, and the audit."""

import polars as pl

from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.formats import PaperTable, number, text_frame
from frailbank.report.layouts.grid import Row, grid, in_order, model, stratum, term
from frailbank.report.layouts.participants import mean_and_sd
from frailbank.report.settings import About

_P = "p (χ², degrees of freedom)"


def _test(row: Row) -> str:
    if row["p_value"] is None:
        return ""
    return f"{labels.p_value(row['p_value'])} ({row['chi2']:.1f}, {row['df']:g})"


def since_onset(tables: Tables, digits: int, about: About) -> PaperTable:
    return grid(
        tables["since_onset_test"].iter_rows(named=True),
        {"Group": lambda _: "", "Stratum": stratum},
        lambda row: {
            "θ, the paper's model": number(row["theta"], digits),
            "θ, with time since onset": number(row["theta_since_onset"], digits),
            f"Time since onset: {_P}": _test(row),
            "θ = 0: p": labels.p_value(row["p_theta_zero"]),
            "AIC lead": number(row["aic_lead"], 1),
            "Verdict": row["verdict"],
        },
        "Time since onset, and the verdict on frailty",
        [
            "A small p for time since onset says that the risk of death depends on it. The verdict "
            "is frailty if the one-sided p for θ = 0 is under 0.05 and the AIC lead is positive. "
            "The lead is the AIC of a rival without frailty, less that of the frailty model.",
            *labels.describe_failures(tables["fits"].drop_nulls("theta")),
        ],
    )


def calibration(tables: Tables, digits: int, about: About) -> PaperTable:
    names = {"onset": f"Risk of {about.transitions['12']}", "survival": "Survival after diagnosis"}
    return grid(
        in_order(tables["calibration_tests"]),
        {"Stratum": stratum, "Model": model},
        lambda row: {names[row["check"]]: _test(row)},
        f"Tests of predicted against observed: {_P}",
        ["A small p says that the model's predictions depart from what was observed."],
    )


def concordance(tables: Tables, digits: int, about: About) -> PaperTable:
    return grid(
        in_order(tables["concordance"]),
        {"Stratum": stratum, "Model": model},
        lambda row: {about.headings[row["transition"]]: number(row["concordance"])},
        "Concordance, allowing for delayed entry",
        ["0.5 is what chance would give."],
    )


def proportional_hazards(tables: Tables, digits: int, about: About) -> PaperTable:
    parts = tables["proportional_hazards"].partition_by("stratum")
    table = pl.concat(part.sort(pl.col("term") == "GLOBAL", maintain_order=True) for part in parts)
    return grid(
        table.iter_rows(named=True),
        {"Stratum": stratum, "Term": term},
        lambda row: {about.headings[row["transition"]]: _test(row)},
        f"Tests of proportional hazards in Cox I: {_P}",
        ["A small p says that the effect changes over time."],
    )


def score_concordance(tables: Tables, digits: int, about: About) -> PaperTable:
    table = tables["score_concordance"]
    names = {"score": "Score", "in_sample": "In sample", "out_of_fold": "Out of fold"}
    return PaperTable(
        table.with_columns(pl.col("score").replace(labels.SCORES)).rename(
            names | {"folds": "Folds"}
        ),
        "Concordance of each score with onset",
        [
            "In sample, a score is judged on the people that its weights were fitted to, which "
            "flatters it. Out of fold it is not, and nor are published weights that were kept."
        ],
    )


def weights(tables: Tables, digits: int, about: About, score: str) -> PaperTable:
    name, table = labels.SCORES[score], tables[f"{score}_weights"]
    names = _risk_factors(table) if score == "e_score" else _variants(table, tables)
    rows = []
    left_out: dict[str, list[str]] = {}
    for leading, row in zip(names.rows(), table.iter_rows(named=True), strict=True):
        figures = [number(row["estimate"], digits), number(row["se"], digits), number(row["z"], 2)]
        if row["estimate"] is None:
            figures[0] = "absent"
            left_out.setdefault(row["status"], []).append(leading[0])
        rows.append(["Weights", *leading, *figures, labels.p_value(row["p_value"])])
    if "score_summaries" in tables:
        part = f"{name} as it entered the models: mean (SD)"
        for row in tables["score_summaries"].filter(score=score).iter_rows(named=True):
            who = f"{labels.stratum(row['sex'])}, {labels.GROUPS[row['group']].lower()}"
            blanks = [""] * (names.width - 1)
            rows.append([part, who, *blanks, mean_and_sd(row, digits), "", "", ""])
    title = f"Weights of the {name} for {about.disease}: log hazard ratios"
    return PaperTable(
        text_frame(rows, ["Part", *names.columns, "Coefficient", "SE", "z", "p"]),
        labels.caption(title, about.synthetic),
        [f"{labels.listed(terms)}: {why}." for why, terms in left_out.items()],
        group="Part",
    )


def _risk_factors(weights: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame({"Risk factor": [labels.risk_factor(term) for term in weights["term"]]})


def _variants(weights: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    names = {"Variant": pl.coalesce("rsid", "variant"), "Effect allele": pl.col("effect_allele")}
    if "variant_fates" in tables:
        places = tables["variant_fates"].select("variant", "chromosome", "position")
        weights = weights.join(places, on="variant", how="left", maintain_order="left")
        names["Position"] = pl.concat_str("chromosome", "position", separator=":")
    return weights.select(**names).fill_null("")


def audit(tables: Tables, digits: int, about: About) -> PaperTable:
    return grid(
        tables["audit"].iter_rows(named=True),
        {"Section": lambda row: labels.capital(row["section"]), "Item": lambda row: row["item"]},
        lambda row: {"Count": labels.count(row["count"])},
        "What each stage counted",
        labels.masking_notes(tables["audit"]["count"]),
    )


def variant_fates(tables: Tables, digits: int, about: About) -> PaperTable:
    columns = {
        "Variant": pl.col("variant"),
        "Position": pl.concat_str("chromosome", "position", separator=":"),
        "Effect allele": pl.col("effect_allele"),
        "Fate": pl.col("fate"),
        "Frequency": pl.col("frequency"),
        "Call rate": pl.col("call_rate"),
    }
    return PaperTable(tables["variant_fates"].select(**columns), "What became of each variant")

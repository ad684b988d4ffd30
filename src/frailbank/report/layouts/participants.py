"""Who was analysed, and what happened to them."""

from collections.abc import Iterator

from frailbank.disclosure.columns import MASKED
from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.flow import flow_of
from frailbank.report.formats import PaperTable, number, rate, text_frame, with_error
from frailbank.report.layouts.grid import Row, grid, stratum
from frailbank.report.settings import About


def baseline(tables: Tables, digits: int, about: About) -> PaperTable:
    table = tables["characteristics"]
    entry = "Time at entry" if about.time_word == "time" and not about.on_study else "Age at entry"

    def lines() -> Iterator[Row]:
        for row in table.iter_rows(named=True):
            name = labels.term(row["variable"])
            if row["variable"] == "entry_age":
                name = entry
                yield row | {"name": "People", "text": labels.count(row["people"])}
            level = "" if row["level"] is None else f": {row['level']}"
            if row["variable"].startswith(labels.RISK_FACTOR):
                level = {": 0": ": no", ": 1": ": yes"}.get(level, level)
            yield row | {"name": name + level, "text": _description(row)}

    return grid(
        lines(),
        {"Stratum": stratum, "Characteristic": lambda row: row["name"]},
        lambda row: {labels.GROUPS[row["group"]]: row["text"]},
        labels.caption("Participants at entry: mean (SD) or number (%)", about.synthetic),
        labels.masking_notes(table["people"]),
    )


def _description(row: Row) -> str:
    if row["level"] is not None:
        percent = "" if row["percent"] is None else f" ({row['percent']:.1f}%)"
        return labels.count(row["people"]) + percent
    if row["mean"] is None:
        return "" if row["people"] == "0" else MASKED
    scale = abs(row["sd"] or row["mean"])
    return mean_and_sd(row, 1 if scale >= 2 else 2 if scale >= 0.2 else 3)


def mean_and_sd(row: Row, digits: int) -> str:
    return with_error(row["mean"], row["sd"], digits) or MASKED


def rates(tables: Tables, digits: int, about: About) -> PaperTable:
    table, unit = tables["rates"], "years" if about.in_years else "time"

    def cells(row: Row) -> dict[str, str]:
        time = row["person_years"]
        return {
            "People at risk": labels.count(row["people"]),
            "Events": labels.count(row["events"]),
            f"Person-{unit}": f"{time:,.0f}" if time and time >= 100 else number(time, 1),
            "Rate per 1,000 (95% interval)": rate(row),
            f"Median {unit} at risk": labels.figure(row["median_at_risk"]),
        }

    return grid(
        table.iter_rows(named=True),
        {"Stratum": stratum, "Transition": lambda row: labels.HEADINGS[row["transition"]]},
        cells,
        labels.caption("Events, follow-up and crude rates", about.synthetic),
        [
            "Prevalent cases are at risk of death after onset from their entry.",
            *labels.masking_notes([*table["people"], *table["events"]]),
        ],
        details={
            stratum(row): f"median follow-up {labels.years(median, about.in_years)}"
            for row in table.iter_rows(named=True)
            if (median := row["median_follow_up"])
        },
    )


def flow(tables: Tables, digits: int, about: About) -> PaperTable:
    flow = flow_of(tables)
    rows = [[flow.read.title, flow.read.count]]
    for item, count in flow.excluded.items if flow.excluded else []:
        rows.append([f"Excluded: {item}", count])
    for box in (flow.analysed, *flow.strata):
        rows.append([box.title, box.count])
        rows += [[f"{box.title}: {item.lower()}", count] for item, count in box.whole_items()]
    caption = labels.caption("Participant flow", about.synthetic)
    return PaperTable(text_frame(rows, ["Participants", "Number"]), caption, flow.notes)

"""Who was analysed, and what happened to them."""

from frailbank.disclosure.columns import MASKED
from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.flow import flow_of
from frailbank.report.formats import PaperTable, rate, text_frame, with_error
from frailbank.report.layouts.grid import Row, grid, person_time, stratum
from frailbank.report.settings import About


def mean_and_sd(row: Row, digits: int) -> str:
    return with_error(row["mean"], row["sd"], digits) or MASKED


def rates(tables: Tables, digits: int, about: About) -> PaperTable:
    table, unit = tables["rates"], "years" if about.in_years else "time"

    def cells(row: Row) -> dict[str, str]:
        return {
            "People at risk": labels.count(row["people"]),
            "Events": labels.count(row["events"]),
            about.person_time: person_time(row["person_years"]),
            "Rate per 1,000 (95% interval)": rate(row),
            f"Median {unit} at risk": labels.figure(row["median_at_risk"]),
        }

    prevalent = "Prevalent cases are at risk of death after onset from their entry."
    return grid(
        table.iter_rows(named=True),
        {"Stratum": stratum, "Transition": lambda row: about.headings[row["transition"]]},
        cells,
        labels.caption("Events, follow-up and crude rates", about.synthetic),
        [
            *([prevalent] if "23" in table["transition"] else []),
            *labels.masking_notes([*table["people"], *table["events"]]),
        ],
        details={
            stratum(row): f"median follow-up {labels.years(median, about.in_years)}"
            for row in table.iter_rows(named=True)
            if (median := row["median_follow_up"])
        },
    )


def flow(tables: Tables, digits: int, about: About) -> PaperTable:
    flow = flow_of(tables, about)
    rows = [[flow.read.title, flow.read.count]]
    for item, count in flow.excluded.items if flow.excluded else []:
        rows.append([f"Excluded: {item}", count])
    for box in (flow.analysed, *flow.strata):
        rows.append([box.title, box.count])
        rows += [[f"{box.title}: {item.lower()}", count] for item, count in box.whole_items()]
    caption = labels.caption("Participant flow", about.synthetic)
    return PaperTable(text_frame(rows, ["Participants", "Number"]), caption, flow.notes)

"""The participant flow as boxes, for the figure, the table and the page."""

from dataclasses import dataclass, field

from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.settings import About

# Indented items are part of the one above.
_OUTCOMES = {
    "prevalent": "Prevalent cases",
    "prevalent_deaths": "   of whom died",
    "onsets": "Incident cases",
    "incident_deaths": "   of whom died",
    "healthy_deaths": "Died without the disease",
}


@dataclass(frozen=True)
class Box:
    title: str
    count: str
    items: list[tuple[str, str]] = field(default_factory=list)

    def whole_items(self) -> list[tuple[str, str]]:
        """Return the items with each indented one prefixed by the item that it is part of."""
        above = ["", *(text for text, _ in self.items)]
        return [
            (f"{parent}, {text.strip()}" if text.startswith(" ") else text, count)
            for parent, (text, count) in zip(above, self.items, strict=False)
        ]


@dataclass(frozen=True)
class Flow:
    read: Box
    excluded: Box | None
    analysed: Box
    strata: list[Box]
    notes: list[str]


def _item(item: str, tables: Tables) -> str:
    name = item.removeprefix("no value for ")
    if name != item and labels.variable(name, tables) != name:
        return f"No value for {labels.variable(name, tables)}"
    return labels.risk_factor(item)


def flow_of(tables: Tables, about: About) -> Flow:
    """Return the boxes of the flow. A rule that excluded nobody is left out."""
    read, *excluded, analysed = (
        (_item(item, tables), labels.count(people))
        for item, people in tables["flow"].select("item", "people").rows()
    )
    excluded = [(item, people) for item, people in excluded if people != "0"]
    events = tables["events"].rows(named=True) if "events" in tables else []
    outcomes = _OUTCOMES
    if about.outcome == "death":
        outcomes = {"onsets": about.headings["12"]}
        if any(row["healthy_deaths"] != "0" for row in events):
            outcomes["healthy_deaths"] = about.headings["13"]
    strata = [
        Box(
            labels.stratum(row["stratum"]),
            labels.count(row["people"]),
            [(text, labels.count(row[name])) for name, text in outcomes.items()],
        )
        for row in events
    ]
    counts = [count for box in strata for _, count in box.items] + [n for _, n in excluded]
    last = Box(*analysed)
    if [row["stratum"] for row in events] == ["all"]:
        last, strata = Box(*analysed, strata[0].items), []
    return Flow(
        Box(*read),
        # No total, which would give away a masked exclusion.
        Box("Excluded", "", excluded) if excluded else None,
        last,
        strata,
        labels.masking_notes([*counts, analysed[1]]),
    )

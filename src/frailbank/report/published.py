"""What the writers of tables, figures and pages may show. They see nothing else."""

from dataclasses import dataclass, replace

from frailbank.aggregates import Aggregates
from frailbank.caveats.joining import Message
from frailbank.disclosure.ids import Ids
from frailbank.disclosure.publish import Tables, disclose_for_reading
from frailbank.report.settings import About


@dataclass(frozen=True)
class Published:
    """An analysis's tables, warnings and labels, with small counts masked and ids hidden."""

    tables: Tables
    messages: list[Message]
    about: About

    @property
    def warnings(self) -> list[Message]:
        return [message for message in self.messages if not message.is_note]

    @property
    def notes(self) -> list[Message]:
        return [message for message in self.messages if message.is_note]


def publish(aggregates: Aggregates, min_count: int, about: About) -> Published:
    """Return what may be shown of these aggregates."""
    tables = disclose_for_reading(aggregates, min_count)
    ids = Ids.in_definitions(aggregates.tables.get("definitions"))
    messages = [replace(one, text=ids.hide(one.text)) for one in aggregates.audit.messages]
    return Published(tables, messages, ids.hide(about).given(tables))

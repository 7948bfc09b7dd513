"""A result as the folder and the page read it, with everything that takes time worked out once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..network.errors import InputError
from ..network.wording import money
from .columns import describe_columns
from .loading import SavedResult
from .terms import worded

if TYPE_CHECKING:
    import pandas as pd

    from .charts.lettering import Lettering
    from .views import NetworkView


@dataclass(frozen=True, eq=False)
class ReportSource:
    result: Any

    def __post_init__(self) -> None:
        if isinstance(self.result, SavedResult):
            raise InputError(
                f"The result was loaded from {self.result.folder}, which does not hold the case that saving and "
                "drawing need. Copy the files there, or run the job again."
            )

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The result's own, then those of the evaluation behind it."""
        tables = dict(self.result.tables())
        if hasattr(self.result, "evaluation"):
            tables |= {name: table for name, table in self.result.evaluation.tables().items() if name not in tables}
        return tables

    @cached_property
    def columns(self) -> pd.DataFrame:
        """The unit and meaning of each column of `tables`."""
        return describe_columns(self.tables, self.result.case)

    @cached_property
    def summary(self) -> list[str]:
        return list(self.result.summary())

    @cached_property
    def views(self) -> list[NetworkView]:
        # Imported here because commands claim their folder before they load the solver.
        from .views import views_of

        return views_of(self.result, self.tables)

    @cached_property
    def label(self) -> Lettering:
        """Turns a user's name into a figure's label."""
        from .charts.lettering import Lettering

        return Lettering(self._texts())

    @property
    def currency(self) -> str:
        """Empty unless the case names one."""
        return self.result.case.settings.currency or ""

    @property
    def unit(self) -> str:
        """What supply is counted in: batteries or tonnes."""
        return str(self.result.case.chain.unit)

    def worded(self, template: str) -> str:
        """A template of ours in the words of the case's chain."""
        return worded(template, self.result.case.chain)

    def money(self, amount: float) -> str:
        return money(amount, self.currency)

    def in_money(self, title: str) -> str:
        """A figure's title, with the currency if the case names one."""
        return f"{title} ({self.label(self.currency, 12)})" if self.currency else title

    def _texts(self) -> Iterator[str]:
        """Everything that a user wrote and a figure might show."""
        yield from self.summary
        if (case := self.result.case) is not None:
            yield from (case.name, self.currency, *case.chain.kinds, *{lane.carrier for lane in case.lanes})
            yield from (place.name for place in (*case.zones, *case.facilities))
        for table in self.tables.values():
            for _, column in table.select_dtypes(exclude=["number", "bool"]).items():
                yield from map(str, column.unique())

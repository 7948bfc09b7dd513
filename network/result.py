"""What every command's result offers: plain sentences, pandas tables and a JSON object."""

from __future__ import annotations

from abc import ABC, abstractmethod
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


class Result(ABC):
    """Subclasses are dataclasses declared with `repr=False`, so that they show as their summary."""

    @abstractmethod
    def summary(self) -> list[str]:
        """The answer, in a few plain sentences."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, the main one first. Each is saved as NAME.csv."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. It holds no NaN and no infinity."""

    def __repr__(self) -> str:
        return "\n".join(self.summary())

    def _repr_html_(self) -> str:
        main = next(iter(self.tables().values()))
        table = main.to_html(index=False, max_rows=30, na_rep="", float_format=lambda number: f"{number:,.10g}")
        # The classes keep a notebook's MathJax away from dollar signs in names.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(" ".join(self.summary()))}</p>{table}</div>'

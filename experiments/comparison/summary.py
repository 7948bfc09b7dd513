"""A comparison in plain sentences, which claim no more than its gaps and intervals allow."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...network.case import Case, is_superseded, own_values
from ...network.wording import NOISE, counted, listed, money, money_apart, number, percent
from ...optimizer.solution_summary import BASELINES
from ..labels import penalty_words
from ..phrases import continuing
from .changes import describe_changes
from .tables import at_penalty

_MOST_STEPS = 6
"""More steps in the risk weight are left to the table."""

_NO_DESIGN = {"infeasible": "There is no design", "unsolved": "No design was found"}


class Summary:
    """The answer at the lowest penalty and risk weight, then how the others differ."""

    def __init__(self, case: Case, tables: Mapping[str, pd.DataFrame]) -> None:
        self._case = case
        self._tables = tables
        rows = tables["comparison"]
        self._optimised = rows[~rows.given]
        self._first = self._optimised.iloc[0]
        self._rows = self._at_first(rows).set_index("design", drop=False)
        self._frontier = self._rows[~self._rows.given]
        self._about = "" if rows.exact.all() else "about "
        self._cost = "expected net present cost" if case.years else "expected cost"
        self._objective = "objective" if self._first.risk_weight else self._cost
        self._tail = f"the worst {percent(case.settings.tail)} of {'each year' if case.years else 'horizons'}"
        points = [self._optimised, *(tables[name] for name in _NO_DESIGN if name in tables)]
        budgets = sorted({budget for table in points for budget in table.budget} - {math.inf})
        self._budgets = dict(zip(budgets, money_apart(budgets, case.settings.currency), strict=True))

    def sentences(self, replications: int, realism: tuple[str, ...]) -> list[str]:
        steps = self._at_first(self._tables["differences"])
        rows = self._tables["comparison"]
        return [
            self._opening(),
            *(self._savings(steps[~steps.given]) if len(self._frontier) > 1 else []),
            *self._backup(),
            *self._tradeoffs(),
            *(self._given(step) for step in steps[steps.given].itertuples()),
            *self._penalties(),
            *self._without_design(),
            *self._gaps(),
            *(
                f"The simulation of '{name}' is NOT consistent with the model; validate it to see why."
                for name in rows.design[~rows.consistent].unique()
            ),
            f"Every design met the same failures in {counted(replications, 'simulated horizon')}"
            + (f", with realism ({', '.join(realism)})." if realism else "."),
        ]

    def _at_first(self, table: pd.DataFrame) -> pd.DataFrame:
        return at_penalty(table[table.risk_weight == self._first.risk_weight], self._first.penalty)

    def _money(self, amount: float) -> str:
        return money(amount, self._case.settings.currency)

    def _budget(self, amount: float) -> str:
        if math.isinf(amount):
            return "an unlimited budget"
        return f"a budget of {self._budgets[amount]}" + " a year" * bool(self._case.years)

    def _opening(self) -> str:
        first, last = self._first, self._frontier.iloc[-1]
        unit = self._case.chain.unit
        opening = f"At {penalty_words(self._case, first.penalty, self._case.settings.currency)}"
        if first.risk_weight or "tradeoffs" in self._tables:
            opening += f" and a risk weight of {first.risk_weight:g}"
        if len(self._frontier) == 1:
            return (
                f"{opening}, with {self._budget(first.budget)}, the best design found has an {self._cost} of "
                f"{self._about}{self._money(first.total_cost)} and leaves {number(first.unrecycled)} {unit}."
            )
        before, after = money_apart([first.objective, last.objective], self._case.settings.currency)
        return (
            f"{opening}, going from {self._budget(first.budget)} to {self._budget(last.budget)} takes the "
            f"{self._objective} of the best design found, prevention included, from {self._about}{before} to "
            f"{self._about}{after}, and unrecycled {unit} from {number(first.unrecycled)} to "
            f"{number(last.unrecycled)}."
        )

    def _savings(self, steps: pd.DataFrame) -> Iterator[str]:
        first, last = self._first, self._frontier.iloc[-1]
        enough = self._at_first(self._tables["enough"]).iloc[0]
        least, most = first.lower_bound - last.objective_high, first.objective_high - last.lower_bound
        proven, moved = enough.proven_budget > first.budget, enough.budget > first.budget
        if proven:
            ends = " and ".join(dict.fromkeys(money_apart([least, most], self._case.settings.currency)))
            yield f"Allowing for the gaps, the larger budget saves {'between ' * (' and ' in ends)}{ends}."
            yield from self._best_step(steps)
        elif moved:
            yield (
                f"That is within the solver's gaps: the larger budget may save nothing, or up to {self._money(most)}. "
                "A lower gap or a longer time limit would tell."
            )
        yield f"The best design found spends {self._spending(enough.prevention_spending)} on prevention."
        if enough.budget < enough.largest_budget:
            more, reach = enough.further_saving_at_most, self._budgets.get(enough.largest_budget)
            yield (
                f"Past {self._budget(enough.budget)}, more bought nothing, and by the lower bound no budget "
                + (f"up to {reach} " if reach else "")
                + (f"can save more than a further {self._money(more)}." if more > 0 else "can do better.")
            )
        elif math.isfinite(enough.budget):
            yield "It comes at the largest budget tried, so a larger one may save more: try one with no limit."
        if proven and enough.proven_budget < enough.budget:
            yield f"The savings past {self._budget(enough.proven_budget)} are within the solver's gap."
        new = steps[~steps.same_design]
        if len(new) and new.within_noise.all():
            yield "The simulation cannot tell the saving of any step from noise."
        elif new.within_noise.any():
            yield (
                f"Of {counted(len(new), 'step')} to a larger budget and a new design, the simulation cannot tell "
                f"{new.within_noise.sum()} from noise."
            )

    def _spending(self, amount: float) -> str:
        return f"up to {self._money(amount)} a year" if self._case.years and amount else self._money(amount)

    def _best_step(self, steps: pd.DataFrame) -> Iterator[str]:
        """One pays best only if the least that it returns is above the most that any other can."""
        least, most = (steps[saving] / steps.extra_budget for saving in ("proven_saving", "saving_at_most"))
        if least.max() > 0:
            best, others = steps.loc[least.idxmax()], most.drop(least.idxmax())[steps.extra_budget < math.inf]
            pays = "pays best" if len(others) and least.max() > others.max() else "pays"
            unit = "yearly budget" if self._case.years else "budget"
            yield (
                f"The step from {self._budgets[best.from_budget]} to {self._budgets[best.to_budget]} {pays}: each "
                f"extra unit of {unit} saves at least {number(least.max())}, net of prevention."
            )

    def _backup(self) -> Iterator[str]:
        reserving = self._frontier.dropna(subset="everyday_backup_share")
        if len(reserving):
            row = reserving.loc[reserving.objective.idxmin()]
            share = row.everyday_backup_share
            used = percent(share) if share > NOISE else "none"
            yield (
                f"With {self._budget(row.budget)}, {used} of the backup, by cost, is in use when nothing fails"
                + (": it is mostly everyday capacity, and not a reserve." if share > 0.5 else ".")
            )

    def _tradeoffs(self) -> Iterator[str]:
        if (steps := self._tables.get("tradeoffs")) is None:
            return
        steps = at_penalty(steps, steps.penalty.min())
        steps = steps[steps.budget == steps.budget.max()]
        changes = self._tables["changes"]
        where = f"With {self._budget(steps.budget.iloc[0])}, raising" if len(self._budgets) > 1 else "Raising"
        for step in steps.head(_MOST_STEPS).itertuples():
            raising = f"{where} the risk weight from {step.from_risk_weight:g} to {step.to_risk_weight:g}"
            where = "Raising"
            if step.same_design:
                yield f"{raising} leaves the design as it is."
                continue
            doubts = ["the solver's gap"] * step.within_gap + ["the estimates' intervals"] * step.within_noise
            changed = changes[(changes.from_design == step.from_design) & (changes.to_design == step.to_design)]
            yield (
                f"{raising} makes {self._tail} cost {self._more(-step.tail_saving)}, and the mean "
                f"{self._more(step.extra_cost)}"
                + (f"; the gain is within {listed(doubts)}" if doubts else "")
                + (
                    f". The design {continuing(describe_changes(changed))}"
                    if len(changed)
                    else ". Only routing changes."
                )
            )
        if len(steps) > _MOST_STEPS:
            yield "The table `tradeoffs` has the other steps."

    def _more(self, amount: float) -> str:
        return f"{self._about}{self._money(abs(amount))} {'less' if amount < 0 else 'more'}"

    def _given(self, step: Any) -> str:
        given, rival = self._rows.loc[step.from_design], self._rows.loc[step.to_design]
        name = f"Your design '{step.from_design}'"
        if step.baseline:
            name = f"{BASELINES[step.from_design]} (the {step.from_design} design)"
        optimised = f"the best design found with {self._budget(step.to_budget)}"
        if step.same_design:
            return f"{name} {'gives' if step.baseline else 'is'} {optimised}."
        noise = "; the simulation cannot tell them apart" if step.within_noise else ""
        faults = ["spends more on prevention than that budget allows"] * (step.extra_budget < 0)
        faults += ["misses the recycling target"] * (not given.meets_target)
        if step.saving < 0 and not step.within_gap and not faults:
            faults = ["cannot be within the constraints"]
        return (
            f"{name} costs {self._more(given.total_cost - rival.total_cost)} on average than {optimised}, and "
            f"{self._more(given.tail_cost - rival.tail_cost)} in {self._tail}{noise}."
            + (f" It {listed(faults)}." if faults else "")
        )

    def _penalties(self) -> Iterator[str]:
        enough = self._tables["enough"]
        if enough.penalty.nunique() > 1 and len(self._frontier) > 1 and not is_superseded(self._case, "penalty"):
            last = enough.loc[enough.penalty.idxmax()]
            yield (
                f"At the highest penalty, {self._money(last.penalty)}, the best design found comes at "
                f"{self._budget(last.budget)} and spends {self._spending(last.prevention_spending)}."
            )
        if own := [f"{self._money(amount)} for {name}" for name, amount in own_values(self._case, "penalty").items()]:
            yield f"The chemistries table sets a penalty of {listed(own)}, which is the same throughout."

    def _without_design(self) -> Iterator[str]:
        for name, opening in _NO_DESIGN.items():
            if (points := self._tables.get(name)) is not None:
                last = points.loc[points.budget.idxmax()]
                missing = f"{opening} for {counted(len(points), 'point')} of the grid"
                yield f"{missing}. With {self._budget(last.budget)}: {continuing(last.reason)}"

    def _gaps(self) -> Iterator[str]:
        # Rounded up, so that "within" stays true.
        steps = 10 if (gap := self._optimised.gap.max()) > 0.01 else 1000
        worst = math.ceil(100 * gap * steps - 1e-4) / steps
        missed = (self._optimised.status != "gap_reached").sum()
        short = f"; {missed} of {len(self._optimised)} solves stopped short of the requested gap" if missed else ""
        yield f"Every optimised design is within {worst:g} % of the best possible{short}."
        if self._rows.baseline.any():
            yield "Each baseline is solved only to a gap too, so a difference that small says little of its method."

"""The model written out afresh from docs/model.md, with every state listed. It uses none of evbnet's own modelling."""

import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

_INFEASIBLE = 2


class Programme:
    """An expression is a list of (variable, coefficient)."""

    def __init__(self):
        self.variables, self.rows, self.objective = [], [], []

    def variable(self, lower=0.0, upper=math.inf, whole=False):
        self.variables.append((lower, upper, whole))
        return len(self.variables) - 1

    def row(self, expression, upper=0.0, lower=-math.inf):
        self.rows.append((expression, lower, upper))

    def optimum(self):
        """The cost of the best solution that HiGHS finds, with presolve or without. Infinite if nothing is feasible.

        A MILP's tolerances are worth real money at a penalty of 1e9, so each solution is priced again by an LP, with
        its whole variables rounded and fixed. The result is therefore never below the true optimum.
        """
        lower, upper, whole = np.array(self.variables, dtype=float).T
        entries = [(r, v, c) for r, row in enumerate([*self.rows, (self.objective,)]) for v, c in row[0]]
        row, column, value = zip(*entries, strict=True)
        matrix = sparse.csr_array((value, (row, column)), (len(self.rows) + 1, len(lower)))
        cost = matrix[[-1]].toarray()[0]
        least, most = np.array([row[1:] for row in self.rows]).T
        rows = LinearConstraint(matrix[:-1], least, most)
        capped, floored = np.isfinite(most), np.isfinite(least)
        sides = sparse.vstack([matrix[:-1][capped], -matrix[:-1][floored]]), np.append(most[capped], -least[floored])
        costs = []
        for presolve in (True, False):
            options = {"mip_rel_gap": 1e-9, "presolve": presolve, "time_limit": 60}
            found = milp(cost, constraints=rows, integrality=whole, bounds=Bounds(lower, upper), options=options)
            if found.status == _INFEASIBLE:
                costs.append(math.inf)
            elif found.success:
                fixed = np.column_stack([np.where(whole, found.x.round(), limit) for limit in (lower, upper)])
                priced = linprog(cost, *sides, bounds=fixed, options={"primal_feasibility_tolerance": 1e-10})
                costs += [priced.fun] if priced.success else []
        if not costs:
            pytest.skip("HiGHS cannot solve the brute-force model of this case")
        return min(costs)


def times(expression, factor):
    return [(variable, coefficient * factor) for variable, coefficient in expression]


def every_state(case):
    """Each state's chance, the sites that failed by themselves, and the rows of the risks that struck."""
    choices = [
        [(site.failure_probability, [site.name], []), (1 - site.failure_probability, [], [])]
        for site in case.facilities
    ]
    groups = defaultdict(lambda: defaultdict(list))
    for risk in case.risks:
        groups[risk.group or risk.name][risk.name].append(risk)
    for group in groups.values():
        struck = [(rows[0].probability, [], rows) for rows in group.values()]
        choices.append([*struck, (1 - sum(chance for chance, *_ in struck), [], [])])
    for outcome in itertools.product(*([each for each in choice if each[0] > 0] for choice in choices)):
        chances, failed, rows = zip(*outcome, strict=True)
        yield math.prod(chances), set(itertools.chain(*failed)), list(itertools.chain(*rows))


def brute_force(case, rule=None):
    """The least objective. `rule(programme, design)` may add rows on the last year's design."""
    programme, settings, before = Programme(), case.settings, None
    unit = _money_unit(case)
    tail_unit = max(unit, _penalty(case) * _supply(case) / 1e6)  # so that no state's cost is too large for a row
    for t, year in enumerate(case.years or [None]):
        design, own_cost = _design(programme, case, year, before)
        discount, weight = (1 + settings.discount_rate) ** -t, settings.risk_weight
        threshold = programme.variable(-math.inf)
        programme.objective += times([*own_cost, (threshold, weight * tail_unit)], discount)
        left, supply = [], 0.0
        for chance, failed, risks in every_state(case):
            cost, unrecycled, batteries = _routing(programme, case, year, design, failed, risks)
            excess = programme.variable()
            if weight:
                programme.row([*times(cost, 1 / tail_unit), (threshold, -1), (excess, -1)])
            programme.objective += times(
                [*times(cost, 1 - weight), (excess, weight * tail_unit / settings.tail)], chance * discount
            )
            left, supply = left + times(unrecycled, chance), supply + chance * batteries
        programme.row(left, (1 - (settings.min_recycled or 0)) * supply + 1e-9)
        before = design
    if rule:
        rule(programme, before)
    programme.objective = times(programme.objective, 1 / unit)
    return unit * programme.optimum()


def _money_unit(case):
    """An amount in which an opening costs some hundreds, since HiGHS's tolerances are absolute."""
    return max(site.open_cost for site in case.facilities) / 500 or 1.0


def _supply(case):
    return sum(row.batteries for row in case.returns or case.zones)


def _penalty(case):
    return max(product.penalty or 0 for product in case.products) if case.products else case.settings.penalty


def _most_flow(case):
    """More than any lane or site can get, in batteries, cells or kg, if no surge doubles the supply."""
    if case.process_rows:
        growth = defaultdict(float)
        for row in case.process_rows:
            growth[row.kind, row.name] += row.output_yield or 0
        by_kind = (max(1, *(g for key, g in growth.items() if key[0] == kind)) for kind in {kind for kind, _ in growth})
        return 2 * _supply(case) * math.prod(by_kind)
    return 2 * _supply(case) * case.settings.cells_per_battery * max(case.settings.cell_weight_kg, 1)


def _design(programme, case, year, before):
    design, cost, prevention = {}, [], []
    for site in case.facilities:
        may_open = site.status != "closed" and (site.first_year is None or year >= site.first_year)
        design["open", site.name] = opened = programme.variable(may_open and site.status == "existing", may_open, True)
        design["fortified", site.name] = fortified = programme.variable(0, site.fortify_cost is not None, True)
        design["backup", site.name] = backup = programme.variable()
        programme.row([(fortified, 1), (opened, -1)])
        programme.row([(backup, 1), (opened, -min(site.backup_max, _most_flow(case)))])
        newly = {}
        for decision in ("open", "fortified"):
            key = decision, site.name
            newly[decision] = [(design[key], 1), *([(before[key], -1)] if before else [])]
            programme.row(times(newly[decision], -1))
        cost += [*times(newly["open"], site.open_cost), (opened, site.annual_cost)]
        prevention += [*times(newly["fortified"], site.fortify_cost or 0), (backup, site.backup_unit_cost)]
    for place in {site.site for site in case.facilities} - {None}:
        programme.row([(design["open", site.name], 1) for site in case.facilities if site.site == place], 1)
    for lane in case.lanes:
        design["contracted", lane.key] = programme.variable(0, 1, True)
        cost.append((design["contracted", lane.key], lane.contract_cost))
    if case.settings.budget is not None:
        programme.row(times(prevention, 1 / _money_unit(case)), case.settings.budget / _money_unit(case))
    return design, cost + prevention


def _routing(programme, case, year, design, failed, risks):
    flows = _flows_of_products if case.process_rows else _flows_of_batteries
    cost, left, total, load, carried = flows(programme, case, year, risks)
    most = _most_flow(case)
    for site in case.facilities:
        hits = [
            r for r in risks if (r.kind, r.target) in (("facility_outage", site.name), ("regional_outage", site.region))
        ]
        lost = max([site.name in failed, *(risk.severity for risk in hits)])
        even_so = max([0, *(risk.severity for risk in hits if risk.breach)])
        exposed, fortified = (_left(site.capacity, loss, most) for loss in (lost, even_so))
        own = [design[key, site.name] for key in ("open", "fortified", "backup")]
        programme.row([*load[site.name], *zip(own, (-exposed, exposed - fortified, -1), strict=True)])
    for lane in case.lanes:
        lost = max([0, *(r.severity for r in risks if (r.kind, r.target) == ("carrier_outage", lane.carrier))])
        programme.row([*carried[lane], (design["contracted", lane.key], -_left(lane.capacity, lost, most))])
    return cost, left, total


def _left(capacity, lost, most):
    return min(capacity * (1 - lost), most) if lost < 1 else 0.0


def _surge(zone, risks):
    return math.prod(r.factor for r in risks if r.kind == "supply_surge" and r.target in (None, zone.name))


def _flows_of_products(programme, case, year, risks):
    """Shipping, treating and selling each have variables of their own, and every product may try every lane."""
    cost, left, total = [], [], 0.0
    load, carried, intake, output = (defaultdict(list) for _ in range(4))
    zones = {zone.name for zone in case.zones}
    per_kg = case.settings.carbon_price / 1000
    for lane, product in itertools.product(case.lanes, case.products):
        flow = programme.variable()
        cost.append((flow, lane.unit_cost + product.compensation * (lane.origin in zones)))
        cost.append((flow, per_kg * lane.co2_per_unit))
        carried[lane].append((flow, 1))
        intake[lane.destination, product.name].append((flow, 1))
        output[lane.origin, product.name].append((flow, 1))
    for site in case.facilities:
        for name in {row.name for row in case.process_rows if row.kind == site.kind}:
            rows = [row for row in case.process_rows if row.name == name]
            treated = programme.variable(0, math.inf if not site.accepts or rows[0].input in site.accepts else 0)
            cost.append((treated, rows[0].cost + site.cost_per_tonne + per_kg * site.co2_per_unit))
            load[site.name].append((treated, 1))
            intake[site.name, rows[0].input].append((treated, -1))
            for row in (row for row in rows if row.output):
                output[site.name, row.output].append((treated, -row.output_yield))
        for product in (product for product in case.products if product.price is not None):
            sold = programme.variable()
            cost.append((sold, -product.price))
            output[site.name, product.name].append((sold, 1))
    for zone, product in itertools.product(case.zones, case.products):
        rows = [row for row in case.returns if (row.zone, row.year, row.product) == (zone.name, year, product.name)]
        tonnes, unrecycled = sum(row.batteries for row in rows) * _surge(zone, risks), programme.variable()
        programme.row([*output.pop((zone.name, product.name), []), (unrecycled, 1)], tonnes, tonnes)
        cost, left, total = [*cost, (unrecycled, product.penalty or 0)], [*left, (unrecycled, 1)], total + tonnes
    for balance in (*intake.values(), *output.values()):
        programme.row(balance, 0, 0)
    return cost, left, total, load, carried


def _flows_of_batteries(programme, case, year, risks):
    sites = {site.name: site for site in case.facilities}
    cost, left, total, load, carried = [], [], 0.0, defaultdict(list), defaultdict(list)
    for chemistry in case.chemistries or [None]:
        own = {} if chemistry is None else {name: getattr(chemistry, name) for name in chemistry.__dataclass_fields__}
        name = own.pop("name", None)
        s, net = replace(case.settings, **{k: v for k, v in own.items() if v is not None}), defaultdict(list)
        for lane in case.lanes:
            site = sites[lane.destination]
            for cargo, price, use, yields in _cargoes(s, sites.get(lane.origin), site):
                flow = programme.variable(0, math.inf if not site.accepts or name in site.accepts else 0)
                cost.append((flow, lane.unit_cost + price))
                load[site.name].append((flow, use))
                carried[lane].append((flow, 1))
                net[lane.origin, cargo].append((flow, 1))
                for product, amount in yields.items():
                    net[site.name, product].append((flow, -amount))
        for zone in case.zones:
            rows = [row for row in case.returns if (row.zone, row.year, row.chemistry) == (zone.name, year, name)]
            batteries = sum(row.batteries for row in rows) if case.returns else zone.batteries
            batteries *= _surge(zone, risks)
            unrecycled = programme.variable()
            programme.row([*net.pop((zone.name, "battery"), []), (unrecycled, 1)], batteries, batteries)
            cost, left, total = [*cost, (unrecycled, s.penalty)], [*left, (unrecycled, 1)], total + batteries
        for balance in net.values():
            programme.row(balance, 0, 0)
    return cost, left, total, load, carried


def _cargoes(s, origin, site):
    """What may go from `origin`, a site or None, to `site`: its name, net charge, use of capacity and yields."""
    if origin is None:
        shares = {"l1": s.share_l1, "l2": s.share_l2, "l3": s.share_l3}
        compensation = sum(share * getattr(s, f"compensation_{grade}") for grade, share in shares.items())
        cells = {grade: share * s.cells_per_battery for grade, share in shares.items()}
        return [("battery", site.cost_per_battery + compensation, 1, cells)]
    if site.kind == "remanufacturing":
        return [
            ("l1", site.cost_per_l1_cell - s.revenue_l1, 1, {"waste": s.cell_weight_kg * s.waste_l1}),
            ("l2", site.cost_per_l2_cell - s.revenue_l2, 1, {"waste": s.cell_weight_kg * s.waste_l2}),
        ]
    if origin.kind == "collection":
        return [("l3", site.cost_per_l3_cell, s.cell_weight_kg, {})]
    return [("waste", site.cost_per_kg, 1, {})]

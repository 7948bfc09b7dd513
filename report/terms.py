"""The words in a report that depend on the case's chain."""

from ..network.chain import Chain


def worded(template: str, chain: Chain, **more: str) -> str:
    """Fills in a template of ours, such as "Unrecycled {unit}". It must hold no text of a user's."""
    *others, last = dict.fromkeys([chain.unit, *chain.flow_units.values()])
    return template.format(
        unit=chain.unit,
        Unit=chain.unit.capitalize(),
        one=chain.unit_singular,
        leg_units=f"{', '.join(others)} or {last}" if others else last,
        by_mass=chain.mass_unit,
        anything=f"any {chain.unit_singular}" if chain.has_packs else "anything",
        nothing=f"no {chain.unit_singular}" if chain.has_packs else "nothing",
        tier="tier" if chain.has_packs else "kind",
        **more,
    )


def capitalised(text: str) -> str:
    """A user's word at the start of a label. One that has capitals of its own, such as eWaste, stays as it is."""
    return text[0].upper() + text[1:] if text.islower() else text

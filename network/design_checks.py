"""Whether a design fits its case."""

from .case import Case
from .design import Design
from .errors import InputError, did_you_mean


def check_design(case: Case, design: Design) -> None:
    """Raises InputError if the design does not fit the case."""
    for chosen in design.facilities:
        if chosen.name not in case.facility_index:
            raise InputError(f"No facility is called '{chosen.name}'.{did_you_mean(chosen.name, case.facility_index)}")

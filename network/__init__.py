"""Cases and designs, and reading and writing them."""

from .case import Case, Facility, Kind, Lane, Settings, Status, Zone
from .case_files import case_from_tables, read_case, write_case
from .checking import Check, check_case
from .design import Design, OpenFacility
from .design_files import read_design, write_design
from .errors import InputError
from .generator import generate_case
from .template import write_template

__all__ = [
    "Case",
    "Check",
    "Design",
    "Facility",
    "InputError",
    "Kind",
    "Lane",
    "OpenFacility",
    "Settings",
    "Status",
    "Zone",
    "case_from_tables",
    "check_case",
    "generate_case",
    "read_case",
    "read_design",
    "write_case",
    "write_design",
    "write_template",
]

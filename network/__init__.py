"""Cases and designs, and reading and writing them."""

from .case import Case, Chemistry, Facility, Lane, Risk, Settings, Status, Supply, Zone
from .design import Design, OpenFacility
from .errors import InputError
from .generator import generate_case
from .io.case_files import case_from_tables, read_case, write_case
from .io.checking import Check, check_case
from .io.design_files import read_design, write_design
from .io.template import write_template
from .paper_chain import Kind
from .stated_chain import ProcessRow, Product

__all__ = [
    "Case",
    "Check",
    "Chemistry",
    "Design",
    "Facility",
    "InputError",
    "Kind",
    "Lane",
    "OpenFacility",
    "ProcessRow",
    "Product",
    "Risk",
    "Settings",
    "Status",
    "Supply",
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

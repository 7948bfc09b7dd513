"""Cases and designs, and reading and writing them."""

from .case import Case
from .case_files import read_case
from .design import Design
from .design_files import read_design, write_design
from .errors import InputError

__all__ = ["Case", "Design", "InputError", "read_case", "read_design", "write_design"]

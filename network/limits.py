"""The largest inputs that are accepted. Each is far above real use; past one comes a quick refusal."""

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
"""A workbook is a zip archive, and a small one can unpack to any size."""
MAX_OTHER_TAGS = 500_000
"""XML elements in one part of a workbook, beyond what its cells account for. It also bounds their nesting."""
MAX_ROWS = 250_000
"""In one table. It also caps the lanes that a rate card may give."""
MAX_COLUMNS = 256
MAX_CELLS = 4_000_000
"""In one table."""
MAX_RATED_PAIRS = 5_000_000
"""Origins times destinations times carriers that a rate card has to measure."""
MAX_RISKS = 5_000
MAX_RISK_ROWS = 100_000
MAX_YEARS = 50
MAX_CHEMISTRIES = 20
MAX_KINDS = 50
MAX_PRODUCTS = 250
MAX_PROCESSES = 500
MAX_YIELD = 10
"""The tonnes of one output for each tonne of input."""
MAX_NAME_LENGTH = 200
MAX_NESTING = 20
"""Of lists and objects in a design."""
MAX_NUMBER = 1e12
"""HiGHS refuses a coefficient of 1e15 and takes 1e20 as infinite. This leaves room for sums."""
MAX_LOAD = 1e10
"""The whole supply in batteries, cells or kg. At ten times this, HiGHS fails on some routing problems."""
MAX_REPLICATIONS = 1_000_000
MAX_TIMELINE_DAYS = 36_500
MAX_SURGE = 1000
"""The factor by which one event may multiply supply."""

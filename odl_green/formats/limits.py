"""How much input is read. Each limit is far above real use, and input past it is refused at once."""

MAX_FILE_BYTES = 128 * 2**20
MAX_YAML_BYTES = 32 * 2**20
MAX_XML_TAGS = 10_000_000
MAX_CSV_CELLS = 20_000_000
MAX_DEPTH = 64
TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH} levels"
MAX_ALIAS_VALUES = 1_000_000
"""How many values the aliases of a YAML file may stand for, together."""
MAX_NODES = 50_000
MAX_LINKS = 500_000
MAX_DEMANDS = 5_000_000
MAX_CABLES = 1024
MAX_NAME_LENGTH = 500
MAX_QUANTITY = 1e12
"""Of a rate in Mbit/s or a delay in ms. Solvers lose precision long before."""
MIN_CAPACITY_MBPS = 1e-6
MAX_SERIES_BYTES = 2**30
MAX_SERIES_FILES = 100_000
MAX_SERIES_DEMANDS = 20_000_000

"""The largest inputs that are read. docs/reference/files.md lists them."""

from riskplan.errors import InputError

MAX_FILE_BYTES = 512 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_DOCUMENT_BYTES = 64 * 2**20
MAX_CELLS = 50_000_000
MAX_COLUMNS = 100_000
MAX_NESTING = 64
MAX_NETCDF_VALUES = 500_000_000
MAX_WORKBOOK_MEMORY = 4 * 2**30
MAX_WORKBOOK_SECONDS = 120


def require_within(source: object, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise InputError(
            f"{source} is too large: the limit is {limit:,} {unit}. "
            "Check that it is the right file, and remove what is not needed."
        )

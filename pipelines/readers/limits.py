"""How much a reader accepts. Each limit is several times the largest real file."""

from pipelines.errors import BadInputError

MIB = 2**20
MAX_FILE_BYTES = 1024 * MIB
MAX_MEMBER_BYTES = 256 * MIB
MAX_XML_BYTES = 128 * MIB
MAX_PARSER_MEMORY_BYTES = 4096 * MIB
MAX_PARSED_BYTES = 2048 * MIB
MAX_PARSER_SECONDS = 300
MAX_ZIP_DEPTH = 4
MAX_ZIP_MEMBERS = 20_000
# A zip, with all the zips in it, may grow to this many times its size, or to the floor if that is more.
MAX_EXPANSION = 100
EXPANSION_FLOOR_BYTES = 512 * MIB
MAX_ITEMS = 12_000_000
MAX_ROWS = 25_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000


def check_size(place: str, size: int, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise BadInputError(place, f"too large: {size // MIB:,} MiB, and the limit is {limit // MIB:,} MiB")


def check_count(place: str, count: int, what: str, limit: int) -> None:
    """For what can be counted in the bytes, before each one takes many times its size in memory."""
    if count > limit:
        raise BadInputError(place, f"too large: {count:,} {what}, and the limit is {limit:,}")


def check_shape(place: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise BadInputError(
            place,
            f"too large: {rows:,} rows by {columns:,} columns, and the limit is "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells",
        )

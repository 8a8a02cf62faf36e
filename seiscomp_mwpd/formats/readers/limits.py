"""Limits on input, far above real use, so that a wrong file is refused before it hurts."""

from seiscomp_mwpd.errors import InputError

MAX_FILE_BYTES = 2 * 2**30
MAX_UNPACKED_BYTES = 2 * 2**30
MAX_PACKING_RATIO = 500  # records pack about 2 to 1, XML up to 200 to 1, zeros 1030 to 1
MAX_TEXT_BYTES = 64 * 2**20
MAX_ARCHIVE_DEPTH = 3
MAX_FILES = 200_000
MAX_CHANNELS = 100_000
MAX_RECORD_SAMPLES = 200_000_000
MAX_ROOTS = 200


class OverLimit(InputError):
    """Never passed over, since a result from part of the input would mislead."""


def check_limit(name: str, what: str, amount: float, limit: float) -> None:
    if amount > limit:
        raise OverLimit(f"{name}: more than the limit of {limit:,.0f} {what}")

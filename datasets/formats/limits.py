"""Size limits, checked before memory is allocated for a file. All are well above real use."""

from pathlib import Path

from wearlab.datasets.errors import WearlabError

CHANNELS = 4096
LINE_BYTES = 2**20
VALUES_IN_MEMORY = 2**30
"""Samples times channels, as declared by a header or after gaps are filled. That is 8 GiB of float64."""
UNPACKED_BYTES = 2**33
EDF_RECORD_BYTES = 2**28
WFDB_FRAME_SAMPLES = 2**24


def refuse_above(limit: int, amount: float, what: str, path: Path | str) -> None:
    """Raise an error if `amount` exceeds `limit`. `what` is a plural noun, such as "channels"."""
    if not amount <= limit:
        raise WearlabError(
            f"{path}: {amount:,.0f} {what} is above the limit of {limit:,}.\n"
            "The file may be damaged. If it is not, split it into smaller files."
        )

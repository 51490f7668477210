"""Sizes past which a file is refused before memory is allocated for it. All lie well above real use."""

from pathlib import Path

from wearlab.datasets.errors import WearlabError

CHANNELS = 4096
LINE_BYTES = 2**20
VALUES_IN_MEMORY = 2**30
"""Samples times channels: declared by a header, or after gaps are filled. 8 GiB as floats."""
UNPACKED_BYTES = 2**33
EDF_RECORD_BYTES = 2**28


def refuse_above(limit: int, amount: float, what: str, path: Path | str) -> None:
    """`what` is the plural of the thing counted, such as "channels"."""
    if not amount <= limit:
        raise WearlabError(
            f"{path}: {amount:,.0f} {what} is above the limit of {limit:,}.\n"
            "The file may be damaged. If it is not, split it into smaller files."
        )

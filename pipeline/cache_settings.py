"""Where the cache is, and how large it may grow."""

import math
import os
from pathlib import Path

from platformdirs import user_cache_path

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.store import Store

_DEFAULT_GB = 10.0


def cache_store() -> Store:
    return Store(
        Path(os.environ.get("WEARLAB_CACHE") or user_cache_path("wearlab") / ".cache").expanduser().absolute()
    )


def limit_bytes() -> float:
    text = os.environ.get("WEARLAB_CACHE_GB") or _DEFAULT_GB
    try:
        if 0 <= float(text) < math.inf:
            return float(text) * 1e9
    except ValueError:
        pass
    raise WearlabError(f"WEARLAB_CACHE_GB={text} is not a size.\nGive gigabytes, such as 20 or 0.5.")

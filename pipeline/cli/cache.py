"""`wearlab cache`: show or clear the disk cache."""

import argparse

from wearlab.pipeline.cache.disk import default_cache, limit_bytes


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="wearlab cache",
        description="Show the cache of parsed recordings and features. Clearing it loses no data or result.",
        epilog="example: wearlab cache clear",
    )
    parser.add_argument("action", nargs="?", choices=("show", "clear"), default="show")
    parser.add_argument("--clear", action="store_true", help="the same as `clear`")
    chosen, store = parser.parse_args(argv), default_cache()
    if chosen.clear or chosen.action == "clear":
        store.trim(0)
    entries = store.entries()
    print(store.folder)
    for kind in ("recordings", "features", "copies"):
        sizes = [size for _, size, path in entries if _kind(path.name) == kind]
        print(f"  {kind:11}{len(sizes):7,} entries {sum(sizes) / 1e6:10,.1f} MB")
    print(
        f"The limit is {limit_bytes() / 1e9:g} GB. WEARLAB_CACHE_GB changes it, and WEARLAB_CACHE the folder."
    )
    return 0


def _kind(name: str) -> str:
    return next((kind for kind in ("recordings", "copies") if name.startswith(kind)), "features")

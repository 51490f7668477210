"""`wearlab stream`: apply a saved model to CSV on stdin."""

import argparse
import json
import sys
from contextlib import suppress
from functools import partial
from io import BufferedReader
from typing import cast

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.cli import options
from wearlab.pipeline.models.streaming import DEFAULT_LAG_S

_CHUNK_BYTES = 2**20
_LONGEST_LAG_S = 3600


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="wearlab stream",
        description="Apply a saved model to CSV on stdin, header first. Each decision is a line of JSON.",
        epilog="example: tail -n +1 -f live.csv | wearlab stream shoulder.wearlab --rate 50",
    )
    parser.add_argument("model", type=options.path, metavar="MODEL")
    parser.add_argument(
        "--rate", type=options.rate_hz, metavar="HZ", help="default: the time column's, else the model's"
    )
    parser.add_argument(
        "--lag",
        type=_lag_s,
        metavar="SECONDS",
        help=f"how much later signal a decoder waits for to label a frame (default: {DEFAULT_LAG_S:g})",
    )
    parser.add_argument(
        "--onsets",
        action="store_true",
        help="also print an event that has begun and goes on, with a null end_s",
    )
    options.add_model_options(parser)
    chosen = parser.parse_args(argv)

    from threadpoolctl import threadpool_limits

    from wearlab.pipeline.models.streaming.stream import stream

    model, notes = options.load_model(chosen)
    if chosen.lag is not None and model.slot != "decode":
        raise WearlabError(
            "--lag is for decoders, such as hmm_decode, and this model is none.\nLeave it out."
        )
    lag_s = DEFAULT_LAG_S if chosen.lag is None else chosen.lag
    for note in notes:
        _tell(f"Warning: {note}")
    # `read1` gives what has arrived, where `read` would wait for a full chunk.
    chunks = iter(partial(cast(BufferedReader, sys.stdin.buffer).read1, _CHUNK_BYTES), b"")
    with threadpool_limits(1):  # as in `predict`, whose predictions these must equal
        names = options.channel_names(chosen)
        for decisions in stream(
            model, chunks, _tell, chosen.rate, names, lag_s, chosen.onsets, chosen.time_zone
        ):
            print("\n".join(map(json.dumps, decisions)), flush=True)
    return 0


def _lag_s(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (lag_s := float(text.removesuffix("s"))) <= _LONGEST_LAG_S:
            return lag_s
    raise argparse.ArgumentTypeError(f"'{text}' is not a lag: give seconds, from 0 to {_LONGEST_LAG_S}")


def _tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)

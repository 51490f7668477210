"""`wearlab stream`: apply a saved model to CSV on stdin."""

import argparse
import json
import sys
from functools import partial
from io import BufferedReader
from typing import cast

from wearlab.pipeline.cli import options

_CHUNK_BYTES = 2**20


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="wearlab stream",
        description="Apply a saved model to CSV on stdin, header first. Each prediction is a line of JSON.",
        epilog="example: tail -n +1 -f live.csv | wearlab stream shoulder.wearlab --rate 50",
    )
    parser.add_argument("model", type=options.path, metavar="MODEL")
    parser.add_argument(
        "--rate", type=options.rate_hz, metavar="HZ", help="default: the time column's, else the model's"
    )
    options.add_model_options(parser)
    chosen = parser.parse_args(argv)

    from threadpoolctl import threadpool_limits

    from wearlab.pipeline.models.streaming.stream import stream

    model, notes = options.load_model(chosen)
    for note in notes:
        _tell(f"Warning: {note}")
    # `read1` gives what has arrived, where `read` would wait for a full chunk.
    chunks = iter(partial(cast(BufferedReader, sys.stdin.buffer).read1, _CHUNK_BYTES), b"")
    with threadpool_limits(1):  # as in `predict`, whose predictions these must equal
        for decisions in stream(model, chunks, _tell, chosen.rate, options.channel_names(chosen)):
            print("\n".join(map(json.dumps, decisions)), flush=True)
    return 0


def _tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)

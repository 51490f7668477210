"""`python run.py ...` is `wearlab run ...`."""

import sys
from importlib.util import find_spec
from pathlib import Path

if __name__ == "__main__":
    # Our `datasets` folder must not shadow Hugging Face's package, which MLflow looks for.
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != Path(__file__).resolve().parent]
    if find_spec("wearlab") is None:
        sys.exit(
            f"wearlab is not installed for {sys.executable}.\n"
            "Run `make install` and `source .venv/bin/activate`, or `python -m pip install -e .`"
        )
    from wearlab.pipeline.cli import main

    sys.exit(main(["run", *sys.argv[1:]]))

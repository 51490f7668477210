"""Time the commands that must respond at once against importing Hydra alone."""

import subprocess
import sys
from functools import partial

from timing import WEARLAB, Finding, best_of

MOST_RATIO = 3


def start_up() -> Finding:
    commands = [sys.executable, "-c", "import hydra"], [WEARLAB, "--help"], [WEARLAB, "list"]
    hydra_s, help_s, list_s = (
        best_of(5, partial(subprocess.check_output, command))[0] for command in commands
    )
    return Finding(
        f"{help_s / hydra_s:.1f}× and {list_s / hydra_s:.1f}×",
        max(help_s, list_s) <= MOST_RATIO * hydra_s,
        f"{help_s:.2f} s and {list_s:.2f} s against {hydra_s:.2f} s",
    )

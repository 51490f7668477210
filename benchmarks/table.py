"""Print the speed table, or the rows named as arguments. docs/speed.md gives each row's method."""

import argparse
import sys

from features_regression import regression
from features_statistics import statistics
from growth import growth
from listing import listing
from long_files import cohort, day_csv, week_auto, week_forest
from read_cwa import read_cwa
from read_records import records
from shared_work import copies, one_pass, reading, side_by_side
from start_up import start_up
from stream import live_falls
from whole_runs import forest, jobs, sweep

ROWS = {
    regression: ("Regression features, 25 channels × 450", "Algorithm 1 by `lstsq`", "≥ 50× faster"),
    statistics: ("Statistical features, 100,000 windows", "seglearn, tsflex or TSFEL", "≥ 2× faster"),
    forest: ("`forest` on `dsads`, whole process, cold cache", "a plain script", "≤ 1.3×"),
    sweep: ("A 12-job sweep of `logsum` on `dsads`", "one cold run", "≤ 4×"),
    jobs: ("`jobs=2` on a `loso` run of 30 s or more", "`jobs=1`", "≥ 1.6× faster"),
    reading: ("Reading `dsads` with `jobs=2`", "`jobs=1`", "≥ 1.3× faster"),
    side_by_side: ("Four jobs side by side on two Dask workers", "one at a time", "≥ 1.3× faster"),
    one_pass: ("A forest's labels and confidences", "`predict` and `predict_proba`", "≥ 1.7× faster"),
    copies: ("The search for copies in a 12-job sweep", "a search in each job", "≥ 5× faster"),
    start_up: ("`wearlab --help`, `wearlab list`", "`import hydra`", "≤ 3×"),
    growth: ("Ten times the recordings, `logsum`", "the usual amount", "≤ 11×; no windows kept"),
    listing: ("Listing, matching and grouping 20,000 files", "`rglob` and `stat`", "≤ 10×"),
    week_forest: ("Peak memory of `predict` with `forest` on 7 days", "one day", "≤ 1.3×; under 1 GiB"),
    week_auto: ("The same with `auto`", "1 GiB", "under 1×"),
    records: ("Peak memory of `inspect` on 4 days of WFDB or XDF", "one day", "≤ 1.3×"),
    read_cwa: ("Reading a day of `.cwa`", "actfast", "≤ 1.5×"),
    day_csv: ("`predict` with `forest` on a day of CSV", "a plain script", "≤ 1.5×"),
    cohort: ("`predict --jobs 2` on 16 days of `.cwa`", "`--jobs 1`", "≥ 1.7× faster"),
    live_falls: ("A fall detector streaming 200 Hz", "real time", "≥ 100×; flat memory; alarm in 6 s"),
}


def main() -> None:
    by_name = {measure.__name__: measure for measure in ROWS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(by_name))
    names = parser.parse_args().rows or list(by_name)
    if unknown := [name for name in names if name not in by_name]:
        parser.error(f"there is no row {unknown[0]}: choose among {', '.join(by_name)}")
    print("| Work | Beside | Must reach | Measured | Met | Detail |\n|---|---|---|---|---|---|")
    all_met = True
    for name in names:
        try:
            finding = by_name[name]()
            cells = finding.ratio, "yes" if finding.met else "no", finding.detail
        except Exception as error:  # missing data or unequal outputs: the other rows still count
            print(f"{name}: {type(error).__name__}: {error}", file=sys.stderr)
            cells = "", "no", "failed: see its message"
        all_met &= cells[1] == "yes"
        print(f"| {' | '.join([*ROWS[by_name[name]], *cells])} |", flush=True)
    sys.exit(not all_met)


if __name__ == "__main__":
    main()

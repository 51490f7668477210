"""Turn a model's predictions into intervals of one label, and sum the time spent in each label."""

import numpy as np
import pandas as pd


def stretches(rows: pd.DataFrame) -> pd.DataFrame:
    """Merge neighbouring windows of one label into intervals. Events are returned as they are.

    Two windows that overlap get half of the overlap each.
    """
    if "label" in rows:
        return rows[["recording", "start_s", "end_s", "label"]]
    starts_s, ends_s = (rows[name].to_numpy(float, copy=True) for name in ("start_s", "end_s"))
    names, labels = rows["recording"].to_numpy(), rows["prediction"].to_numpy()
    follows = (
        (names[1:] == names[:-1]) & (starts_s[1:] > starts_s[:-1]) & (starts_s[1:] <= ends_s[:-1] + 1e-6)
    )
    middles_s = (starts_s[1:] + ends_s[:-1])[follows] / 2
    starts_s[1:][follows] = ends_s[:-1][follows] = middles_s
    firsts = np.flatnonzero(np.append(True, ~follows | (labels[1:] != labels[:-1])))
    lasts = np.append(firsts[1:], len(rows)) - 1
    columns = {"recording": names[firsts], "start_s": starts_s[firsts], "end_s": ends_s[lasts]}
    return pd.DataFrame(columns | {"label": labels[firsts]})


def time_spent(rows: pd.DataFrame) -> pd.DataFrame:
    spans = stretches(rows)
    lengths_s = (spans["end_s"] - spans["start_s"]).groupby([spans["recording"], spans["label"]])
    return lengths_s.agg(seconds="sum", stretches="size").reset_index()

"""Labels as people keep them: in a file beside each recording, or in one table for the study."""

from wearlab.datasets.folder.labels.sidecar import merged, read_labels, with_intervals, with_labels_file

__all__ = ["merged", "read_labels", "with_intervals", "with_labels_file"]

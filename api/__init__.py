"""wearlab: leak-free experiments on wearable-sensor recordings."""

from wearlab import _moved

_moved.install()

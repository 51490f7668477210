"""A user's own folder of recordings: its layout, its labels and its channels."""

from wearlab.datasets.folder.dataset import Folder

__all__ = ["Folder"]

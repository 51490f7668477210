"""Read MAT-files of version 7.3, which are HDF5. Links to other files are never followed.

Not `scipy.io.loadmat`: it does not read this version.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.arrays import Variables
from wearlab.datasets.formats.mat5 import joined_cells, lines_of

_DEEPEST = 32


def read_mat73(path: Path) -> Variables:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        return _Walker(path).group(file, "", 0)


@dataclass
class _Walker:
    path: Path
    n_values: int = 0

    def outside(self, name: str) -> WearlabError:
        return WearlabError(
            f"{self.path}: {name} links to data elsewhere, and links are not followed.\n"
            "Save the values themselves in the file."
        )

    def group(self, group: Any, prefix: str, depth: int) -> Variables:
        import h5py

        variables: Variables = {}
        for key in group:
            if not isinstance(group.get(key, getlink=True), h5py.HardLink):
                raise self.outside(prefix + key)
            if not key.startswith("#"):  # MATLAB's own stores of cells and objects
                variables |= self.node(group[key], prefix + key, depth + 1)
        return variables

    def node(self, node: Any, name: str, depth: int) -> Variables:
        import h5py

        if depth > _DEEPEST:
            raise ValueError("a variable contains itself")
        if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
            return {name: None}
        if isinstance(node, h5py.Group):
            return self.group(node, f"{name}.", depth)
        if node.external or node.is_virtual:
            raise self.outside(name)
        if node.attrs.get("MATLAB_empty") or not node.size:
            return {name: np.empty(0)}
        self.n_values += node.size
        limits.refuse_above(limits.VALUES_IN_MEMORY, self.n_values, "values", self.path)
        if not node.id.get_storage_size():
            raise ValueError(f"{name} declares {node.size:,} values, but holds none")
        if h5py.check_ref_dtype(node.dtype):
            cells = enumerate(node[()].ravel(), 1)
            return joined_cells(
                name, [self.node(node.file[cell], f"{name}{{{n}}}", depth + 1) for n, cell in cells]
            )
        if node.dtype.kind not in "biuf":
            return {name: None}
        values = np.asarray(node[()]).T  # MATLAB stores columns first
        return {
            name: lines_of(np.atleast_2d(values))
            if node.attrs.get("MATLAB_class") in (b"char", "char")
            else values
        }

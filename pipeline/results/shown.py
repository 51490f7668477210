"""The methods with which an object shows itself in a notebook, and gives its tables and plots."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Shown:
    """A subclass names the module of `reporting/notebook/` whose `view_of` describes it."""

    _view_module: ClassVar[str]

    def table(self, name: str | None = None) -> "pd.DataFrame":
        """Return one of the tables, as a copy that you may change.

        Parameters
        ----------
        name : str, optional
            By default the main table. A notebook shows the names, and so does the error for an unknown one.
        """
        return self._view().table(name)

    def plot(self, name: str | int | None = None) -> "Figure":
        """Return one of the plots as a matplotlib figure. A notebook shows it, and `savefig` saves it.

        Parameters
        ----------
        name : str or int, optional
            By default the main plot. For a dataset it may also be a recording's name or index.
        """
        return self._view().plot(name)

    def __repr__(self) -> str:
        return repr(self._view())

    def _repr_html_(self) -> str:
        return self._view().html()

    def _view(self) -> Any:
        # Looked up by name, since `reporting` imports the classes that it shows.
        return import_module(f"wearlab.pipeline.reporting.notebook.{self._view_module}").view_of(self)

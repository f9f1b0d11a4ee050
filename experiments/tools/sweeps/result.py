"""What `sweep` returns: its table, which can also show and draw itself."""

from typing import TYPE_CHECKING

from experiments.tools.sweeps.table import SweepTable
from netsim import display

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure

_COLUMNS_SHOWN = 6


class SweepResult(SweepTable):
    """What `sweep` found. ``result["name"]`` is one numeric result at every point.

    That array has an axis for each parameter of `grid` and a last one for `seeds`, and is NaN
    where a point failed or left the result undefined. `mean`, `sd` and `sem` reduce the last axis.

    Attributes
    ----------
    experiment_type : type
    grid : dict of list
    seeds : list of int
    names : list of str
        The numeric results.
    rows : list of dict
        One for each point: its parameters, ``seed``, ``status`` (``ok`` or ``failed``), ``error``,
        and its results under dotted names. ``pandas.DataFrame(rows)`` takes them as they are.
    computed : int
        How many of the points this call ran. The others were in the folder.
    """

    def __repr__(self) -> str:
        name = self.experiment_type.name
        return f"<Sweep of {name}: {len(self.rows):,} points, {len(self.failed):,} failed>"

    def _repr_html_(self) -> str:
        title = repr(self)[1:-1]
        varying = [name for name in self.names if len({row[name] for row in self.rows}) > 1]
        shown = (varying or self.names)[:_COLUMNS_SHOWN]
        if len(self.seeds) > 1 and shown:
            header, *means = self.readable_means(shown)
            title += f". Mean ± standard error of {len(self.seeds)} seeds"
            return display.table(title, header, means)
        columns = [*self.grid, "seed", *shown, *(["error"] if self.failed else [])]
        return display.table(title, columns, ([row[x] for x in columns] for row in self.rows))

    def plot(
        self,
        name: str,
        ax: "Axes | None" = None,
        *,
        statistic: str = "mean",
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
    ) -> "Axes":
        """Draw a result's mean over seeds: a line over one parameter, a heat map over two.

        Lines have bars of one standard error. With ``statistic="sem"`` that error is drawn in place
        of the mean, which is the way to see it for a heat map.

        In a heat map the colour map `cmap` runs from `vmin` to `vmax`. Lines take their colours
        from it, the two limit the vertical axis, and ``colorbar=False`` leaves out the legend.
        """
        from experiments.tools.sweeps import figures
        from netsim.plots import Look

        return figures.plot(self, name, ax, statistic, Look(cmap, vmin, vmax, colorbar))

    def figure(self, *names: str) -> "Figure":
        """Draw these results, or else the first few that vary; further parameters get panels.

        With several seeds, each heat map has one of its standard error beside it.
        """
        from experiments.tools.sweeps import figures

        return figures.figure(self, names)

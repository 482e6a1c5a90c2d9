"""One legend for all the panels of a figure."""

from collections.abc import Sequence
from enum import IntEnum
from math import ceil

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation


class Section(IntEnum):
    REGIMES = 0
    CURVES = 1
    BOUNDARIES = 2
    POINTS = 3
    OPTIMA = 4


class Key:
    """Entries added by the panels, and every artist drawn with a `label`; each text appears once."""

    def __init__(self) -> None:
        self._entries: dict[str, tuple[tuple[int, ...], Artist]] = {}

    def add(
        self, text: str, handle: Artist, section: Section = Section.CURVES, rank: Sequence[int] = ()
    ) -> None:
        self._entries.setdefault(text, ((section, *rank), handle))

    def gather(self, ax: Axes) -> None:
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True):
            self.add(text, handle)

    def under(self, ax: Axes) -> None:
        """Clear of the label of the x axis."""
        if self._entries:
            lowered = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
            ax.legend(
                *self._sorted(), loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=lowered, ncols=2
            )

    def below(self, figure: Figure, fontsize: float = 8.5) -> None:
        """In as many columns as fit. The figure grows to make room."""
        if not self._entries:
            return
        count = len(self._entries)
        for columns in sorted({ceil(count / rows) for rows in range(1, count + 1)}, reverse=True):
            legend = figure.legend(
                *self._sorted(), loc="outside lower center", ncols=columns, fontsize=fontsize
            )
            box = legend.get_window_extent()
            if box.width <= 0.97 * figure.bbox.width or columns == 1:
                break
            legend.remove()
        figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)

    def _sorted(self) -> tuple[list[Artist], list[str]]:
        texts = sorted(self._entries, key=lambda text: self._entries[text][0])
        return [self._entries[text][1] for text in texts], texts

"""The picture of a system with its baths.

From the top down it has the baths' titles, a strip with a bar for each bath and an arrow for each
path, the cell with its atoms, a ruler, and the legend. Matplotlib is slow to import, so that waits
until something is drawn.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.analysis.report.scene import Scene
from ipi_npi.base.arrays import Floats, Mask
from ipi_npi.measurements.kit.plotting import Picture, bath_colours, blank_figure, plain, to_png
from ipi_npi.rings.geometry import Region
from ipi_npi.statistics.formatting import shortened
from ipi_npi.store.manifest import Manifest

if TYPE_CHECKING:
    from matplotlib.lines import Line2D

# From the heaviest species to the lightest. None is red or blue, which are the baths' colours.
_SPECIES_COLOURS = ("#7d8791", "#d9dde1", "#6fa580", "#d8b25c", "#9c86b5", "#a98467")
_INK = "#2b3137"
_GREY = "0.45"
# Shares of white that are mixed into a colour.
_LIGHT_ATOM_PALENESS = 0.55
_FARTHEST_ATOM_PALENESS = 0.45

_MOST_ATOMS = 20_000
_LONGEST_NAME = 14
_MOST_TITLE_ROWS = 3
_MOST_LEGEND_ENTRIES = 12
_FACE_ACROSS = {"x": "bc", "y": "ac", "z": "ab"}

# The layout, in points.
_POINTS_PER_INCH = 72
_FIGURE_WIDTH = 500.0
_CELL_MIN_WIDTH = 200.0
_CELL_MAX_WIDTH = 456.0
_CELL_MIN_HEIGHT = 36.0
_CELL_MAX_HEIGHT = 200.0
_STRIP_HEIGHT = 20.0
_TITLE_ROW_HEIGHT = 18.0
_LEGEND_ROW_HEIGHT = 20.0
_TOP_WITHOUT_TITLES = 10
_SHORTEST_ARROW = 8
_TICK_SPACING = 70
_FONT_SIZE = 12
_LETTER_WIDTH = 7.6
# Heights below the cell, in points.
_RULER_Y = -9
_TICK_END_Y = -13
_TICK_LABEL_Y = -15
_AXIS_LABEL_Y = -30
_LEGEND_TOP_Y = -50.0


def draw_system(scene: Scene, manifest: Manifest) -> Picture:
    """Draw the atoms in their cell, with the baths and the paths between them, and caption it."""
    drawing = _Drawing(scene, manifest)
    drawing.draw_cell()
    drawing.draw_ruler()
    drawing.draw_atoms()
    drawing.draw_paths()
    drawing.draw_baths()
    return Picture("system", _caption(scene, manifest, drawing.stretch), drawing.to_png())


def _caption(scene: Scene, manifest: Manifest, stretch: float) -> str:
    count = len(scene.names)
    if count == 1:
        atoms = "The atom"
    elif count <= _MOST_ATOMS:
        atoms = f"The {count:,} atoms"
    else:
        atoms = f"{_MOST_ATOMS:,} of the {count:,} atoms"
    if manifest.nbeads > 1:
        atoms += " (centroids)"

    sentences = [f"{atoms} in the cell, seen from the side at {scene.source}."]
    if manifest.baths:
        sentences.append("Red and blue mark the baths.")
    if any(region.direction for region in manifest.geometry.regions):
        sentences.append("Arrows follow the paths from hot to cold.")
    if abs(np.log(stretch)) > 0.01:
        sentences.append(f"Heights are drawn at {stretch:.2g} times the scale of lengths.")
    return " ".join(sentences)


class _Drawing:
    """A figure whose one Axes counts in points, from the lower left of the box around the cell.

    Attributes:
        stretch: The scale of heights over that of lengths. It is 1 unless the cell is very long
            or very short.
    """

    def __init__(self, scene: Scene, manifest: Manifest) -> None:
        self._scene = scene
        self._manifest = manifest
        colour_by_name = bath_colours(manifest.baths)
        self._bath_colours = [colour_by_name[bath.name] for bath in manifest.baths]
        self._bath_titles = [
            f"{shortened(bath.name, _LONGEST_NAME)}: {bath.temperature_K:g} K"
            for bath in manifest.baths
        ]

        # The box is as large as fits, and to scale unless that makes it too narrow or too low.
        height_angstrom = scene.height + abs(scene.rise)
        width = _CELL_MAX_HEIGHT * scene.length / height_angstrom
        self._width = float(np.clip(width, _CELL_MIN_WIDTH, _CELL_MAX_WIDTH))
        height = self._width * height_angstrom / scene.length
        self._height = float(np.clip(height, _CELL_MIN_HEIGHT, _CELL_MAX_HEIGHT))
        self._upright_scale = self._height / height_angstrom
        self.stretch = self._upright_scale * scene.length / self._width
        self._margin = (_FIGURE_WIDTH - self._width) / 2
        self._strip_y = self._height + _STRIP_HEIGHT / 2 + 2
        self._top = self._height + _TOP_WITHOUT_TITLES

        self._figure = blank_figure()
        self._axis = self._figure.add_axes((0, 0, 1, 1))
        self._axis.set_axis_off()
        self._legend_entries: list[Line2D] = []

    def draw_cell(self) -> None:
        outline = self._slab_corners(0, 1)
        self._axis.fill(*outline, fill=False, edgecolor=_GREY, linewidth=1, zorder=2)

    def draw_ruler(self) -> None:
        from matplotlib.ticker import MaxNLocator

        length = self._scene.length
        self._axis.plot([0, self._width], [_RULER_Y, _RULER_Y], color=_GREY, linewidth=0.8)
        locator = MaxNLocator(round(self._width / _TICK_SPACING), steps=[1, 2, 5, 10])
        for tick in locator.tick_values(0, length):
            x = tick / length * self._width
            if 0 <= x <= self._width + 0.5:
                self._axis.plot([x, x], [_RULER_Y, _TICK_END_Y], color=_GREY, linewidth=0.8)
                self._write_below(x, _TICK_LABEL_Y, f"{tick:g}")

        name = self._manifest.geometry.axis
        if self._scene.askew:
            name = f"Normal to the cell's {_FACE_ACROSS[name]} face"
        self._write_below(self._width / 2, _AXIS_LABEL_Y, f"{name} (Å)")

    def draw_atoms(self) -> None:
        scene = self._scene
        count = len(scene.names)
        is_light = scene.masses < scene.masses.max() / 5
        species = _species_by_falling_mass(scene)
        colours = self._atom_colours(species, is_light)

        # 0.6 angstrom, or more if there are only a few atoms.
        radius_to_scale = 0.6 * self._width / scene.length
        radius_if_few = min(6, 60 / count)
        radius = np.clip(max(radius_to_scale, radius_if_few), 1.2, 8)
        areas = (2 * radius * np.where(is_light, 0.62, 1)) ** 2

        shown = np.random.default_rng(0).permutation(count)[:_MOST_ATOMS]
        back_to_front = shown[np.argsort(scene.depth[shown], kind="stable")]
        is_fixed = scene.fixed[back_to_front]
        x, y = self._to_points(scene.along, scene.up)
        for marker, atoms in (("s", back_to_front[is_fixed]), ("o", back_to_front[~is_fixed])):
            self._axis.scatter(
                x[atoms],
                y[atoms],
                s=areas[atoms],
                c=colours[atoms],
                marker=marker,
                edgecolors=(colours[atoms] * 0.6).tolist(),
                linewidths=radius / 9,
                zorder=3,
            )

        for name, colour in zip(species, _SPECIES_COLOURS, strict=False):
            self._add_to_legend(shortened(name, _LONGEST_NAME), colour)
        if scene.fixed.any():
            self._add_to_legend("fixed", _INK, marker="s")

    def _atom_colours(self, species: list[str], is_light: Mask) -> Floats:
        """Return (atoms, 3) RGB: black if fixed, or else the bath's or the species' colour."""
        from matplotlib.colors import to_rgb

        scene = self._scene
        names = np.array(scene.names)
        colours = np.empty((len(names), 3))
        for rank, name in enumerate(species):
            colours[names == name] = to_rgb(_SPECIES_COLOURS[rank % len(_SPECIES_COLOURS)])
        for index, bath_colour in enumerate(self._bath_colours):
            colour = np.array(to_rgb(bath_colour))
            is_member = scene.baths == index
            colours[is_member] = colour
            colours[is_member & is_light] = colour + (1 - colour) * _LIGHT_ATOM_PALENESS
        colours[scene.fixed] = to_rgb(_INK)

        distances = scene.depth.max() - scene.depth
        return colours + (1 - colours) * _FARTHEST_ATOM_PALENESS * distances[:, None]

    def draw_paths(self) -> None:
        for region in self._manifest.geometry.regions:
            if not region.direction:
                continue
            arrows = _pieces_in_cell(region)
            if region.direction < 0:
                arrows = [(high, low) for low, high in reversed(arrows)]
            for tail, head in arrows:
                self._draw_arrow(tail * self._width, head * self._width)

    def _draw_arrow(self, tail_x: float, head_x: float) -> None:
        if abs(head_x - tail_x) <= _SHORTEST_ARROW:
            return
        style = {"arrowstyle": "-|>", "color": _INK, "linewidth": 1.4, "shrinkA": 3, "shrinkB": 2}
        self._axis.annotate(
            "",
            xy=(head_x, self._strip_y),
            xytext=(tail_x, self._strip_y),
            arrowprops=style,
            fontsize=14,  # sets the size of the head
        )

    def draw_baths(self) -> None:
        """Shade the slabs and title them. A bath whose title has no place goes into the legend."""
        title_places = []
        for index, slab in self._scene.slabs.items():
            for low, high in _pieces_in_cell(slab):
                self._shade_slab(low, high, self._bath_colours[index])
                # A sliver beyond the cell's edge gets no title of its own.
                if high - low > 0.3 * slab.width:
                    title_places.append(((low + high) / 2 * self._width, index))

        titled = self._write_titles(title_places) if title_places else set()
        for index, title in enumerate(self._bath_titles):
            if index not in titled:
                self._add_to_legend(title, self._bath_colours[index])

    def _shade_slab(self, low: float, high: float, colour: str) -> None:
        corners = self._slab_corners(low, high)
        self._axis.fill(*corners, color=colour, alpha=0.13, linewidth=0, zorder=1)
        bar_ends = [low * self._width, high * self._width]
        self._axis.fill_between(
            bar_ends, self._strip_y - 3, self._strip_y + 3, color=colour, linewidth=0
        )

    def _write_titles(self, places: list[tuple[float, int]]) -> set[int]:
        """Write each title into the lowest row that has room, and return the baths that got one.

        Args:
            places: Pairs of the x at which a title belongs, and the index of its bath.
        """
        row_ends = np.full(_MOST_TITLE_ROWS, -np.inf)
        titled = set()
        for middle, index in sorted(places):
            title = self._bath_titles[index]
            half_width = _LETTER_WIDTH * len(title) / 2
            leftmost = half_width - self._margin
            rightmost = self._width + self._margin - half_width
            x = float(np.clip(middle, leftmost, rightmost))

            free_rows = np.flatnonzero(row_ends < x - half_width)
            if len(free_rows) == 0:
                continue
            row = int(free_rows[0])
            row_ends[row] = x + half_width + _LETTER_WIDTH / 2
            self._axis.text(
                x,
                self._height + _STRIP_HEIGHT + 3 + row * _TITLE_ROW_HEIGHT,
                plain(title),
                ha="center",
                fontsize=_FONT_SIZE,
                fontweight="bold",
                color=self._bath_colours[index],
            )
            titled.add(index)

        rows_used = np.isfinite(row_ends).sum()
        self._top = self._height + (_STRIP_HEIGHT + _TITLE_ROW_HEIGHT * rows_used)
        return titled

    def to_png(self) -> bytes:
        """Add the legend, fit the figure to what has been drawn, and render it."""
        entries = self._legend_entries[:_MOST_LEGEND_ENTRIES]
        longest_label = max(len(str(entry.get_label())) for entry in entries)
        columns = 3 if longest_label > 6 else 6
        self._figure.legend(
            handles=entries,
            loc="lower center",
            ncols=columns,
            frameon=False,
            fontsize=_FONT_SIZE - 1,
            borderaxespad=0,
            handletextpad=0.1,
            columnspacing=0.8,
        )
        bottom = _LEGEND_TOP_Y - _LEGEND_ROW_HEIGHT * math.ceil(len(entries) / columns)
        self._axis.set(xlim=(-self._margin, self._width + self._margin), ylim=(bottom, self._top))
        height = self._top - bottom
        self._figure.set_size_inches(_FIGURE_WIDTH / _POINTS_PER_INCH, height / _POINTS_PER_INCH)
        return to_png(self._figure, dpi=130)

    def _to_points(self, along: Floats, up: Floats) -> tuple[Floats, Floats]:
        """Convert cell fractions to x and y."""
        scene = self._scene
        height_angstrom = up * scene.height + along * scene.rise - min(scene.rise, 0)
        return along * self._width, height_angstrom * self._upright_scale

    def _slab_corners(self, low: float, high: float) -> tuple[Floats, Floats]:
        along = np.array([low, high, high, low])
        up = np.array([0.0, 0.0, 1.0, 1.0])
        return self._to_points(along, up)

    def _write_below(self, x: float, y: float, text: str) -> None:
        self._axis.text(x, y, text, ha="center", va="top", fontsize=_FONT_SIZE - 1, color=_INK)

    def _add_to_legend(self, label: str, colour: str, marker: str = "o") -> None:
        self._legend_entries += self._axis.plot(
            [],
            [],
            marker,
            label=plain(label),
            markersize=8,
            markerfacecolor=colour,
            markeredgecolor=_INK,
            markeredgewidth=0.5,
        )


def _species_by_falling_mass(scene: Scene) -> list[str]:
    names, first_atoms = np.unique(scene.names, return_index=True)
    order = np.argsort(-scene.masses[first_atoms], kind="stable")
    return names[order].tolist()


def _pieces_in_cell(region: Region) -> list[tuple[float, float]]:
    """Return a region's (low, high) cell fractions: two pairs if it crosses the cell's edge."""
    end = region.low + region.width
    before_edge = (region.low, min(end, 1.0))
    beyond_edge = (0.0, end - 1)
    return [(low, high) for low, high in (before_edge, beyond_edge) if high - low > 1e-6]

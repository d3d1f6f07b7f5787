"""The picture of a system with its baths."""

from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.analysis.report.scene import Scene
from ipi_npi.base.arrays import Floats
from ipi_npi.measurements.kit.plotting import Picture, bath_colours, plain, to_png
from ipi_npi.rings.geometry import Region
from ipi_npi.rings.regions import AXES
from ipi_npi.statistics.formatting import shortened
from ipi_npi.store.manifest import Manifest

if TYPE_CHECKING:
    from matplotlib.lines import Line2D

# Neither red nor blue, which are the baths'.
_SPECIES = ("#7d8791", "#d9dde1", "#6fa580", "#d8b25c", "#9c86b5", "#a98467")
_INK = "#2b3137"
_MOST_ATOMS = 20_000
# The layout is in points.
_WIDTH, _SIDE, _FOOT, _KEY_ROW, _STRIP, _LANE = 500.0, 22.0, 46.0, 20.0, 20.0, 18.0
_LOWEST, _HIGHEST, _NARROWEST = 36.0, 200.0, 200.0
_FONT, _LETTER = 12, 7.6
_MOST_LANES, _KEY_COLUMNS, _MOST_KEYS = 3, 3, 12


def _pieces(region: Region) -> list[tuple[float, float]]:
    """Its one or two stretches within the cell, from its low end on."""
    high = region.low + region.width
    return [(a, b) for a, b in ((region.low, min(high, 1.0)), (0.0, high - 1)) if b - a > 1e-6]


class _Drawing:
    """One axes fills the figure and counts in points, from the lower left corner of the box around the cell."""

    def __init__(self, scene: Scene, manifest: Manifest) -> None:
        from matplotlib.figure import Figure

        self._scene, self._manifest = scene, manifest
        by_name = bath_colours(manifest.baths)
        self._colours = [by_name[bath.name] for bath in manifest.baths]
        self._titles = [
            f"{shortened(bath.name, 14)}: {bath.temperature_K:g} K" for bath in manifest.baths
        ]
        tall = scene.height + abs(scene.rise)
        self._width = float(np.clip(_HIGHEST * scene.length / tall, _NARROWEST, _WIDTH - 2 * _SIDE))
        self._height = float(np.clip(self._width * tall / scene.length, _LOWEST, _HIGHEST))
        self._upright_scale = self._height / tall
        self.stretch = self._upright_scale * scene.length / self._width
        self._margin = (_WIDTH - self._width) / 2
        self._figure = Figure()
        self._axis = self._figure.add_axes((0, 0, 1, 1))
        self._axis.set_axis_off()
        self._keys: list[Line2D] = []

    def _place(self, along: Floats, up: Floats) -> tuple[Floats, Floats]:
        scene = self._scene
        return along * self._width, (
            up * scene.height + along * scene.rise - min(scene.rise, 0)
        ) * self._upright_scale

    def _outline(self, low: float, high: float) -> tuple[Floats, Floats]:
        return self._place(np.array([low, high, high, low]), np.array([0.0, 0, 1, 1]))

    def _key(self, label: str, colour: str, marker: str = "o") -> None:
        self._keys += self._axis.plot(
            [], [], marker, label=plain(label), ms=8, mfc=colour, mec=_INK, mew=0.5
        )

    def cell(self) -> None:
        from matplotlib.ticker import MaxNLocator

        axis, length = self._axis, self._scene.length
        axis.fill(*self._outline(0, 1), fill=False, edgecolor="0.45", linewidth=1, zorder=2)
        axis.plot([0, self._width], [-9, -9], color="0.45", linewidth=0.8)
        for tick in MaxNLocator(round(self._width / 70), steps=[1, 2, 5, 10]).tick_values(
            0, length
        ):
            if 0 <= (x := tick / length * self._width) <= self._width + 0.5:
                axis.plot([x, x], [-9, -13], color="0.45", linewidth=0.8)
                axis.text(
                    x, -15, f"{tick:g}", ha="center", va="top", fontsize=_FONT - 1, color=_INK
                )
        name = self._manifest.geometry.axis
        face = "abc".replace("abc"[AXES.index(name)], "")
        label = f"Normal to the cell's {face} face (Å)" if self._scene.askew else f"{name} (Å)"
        axis.text(
            self._width / 2, -30, label, ha="center", va="top", fontsize=_FONT - 1, color=_INK
        )

    def atoms(self) -> None:
        from matplotlib.colors import to_rgba_array

        scene = self._scene
        species, first, kinds = np.unique(scene.names, return_index=True, return_inverse=True)
        ranks = np.argsort(np.argsort(-scene.masses[first], kind="stable"))
        for kind in np.argsort(ranks)[: len(_SPECIES)]:
            self._key(shortened(str(species[kind]), 14), _SPECIES[ranks[kind]])
        colours = to_rgba_array(_SPECIES)[ranks[kinds] % len(_SPECIES), :3]
        is_light = scene.masses < scene.masses.max() / 5
        for index, colour in enumerate(to_rgba_array(self._colours)[:, :3]):
            members = scene.baths == index
            colours[members] = colour + (1 - colour) * 0.55 * is_light[members, None]
        colours[scene.fixed] = to_rgba_array(_INK)[0, :3]
        colours += (1 - colours) * 0.45 * (scene.depth.max() - scene.depth)[:, None]
        count = len(scene.names)
        radius = np.clip(max(0.6 * self._width / scene.length, min(6, 60 / count)), 1.2, 8)
        order = np.random.default_rng(0).permutation(count)[:_MOST_ATOMS]
        order = order[np.argsort(scene.depth[order], kind="stable")]
        x, y = self._place(scene.along, scene.up)
        areas = (2 * radius * np.where(is_light, 0.62, 1)) ** 2
        for marker, chosen in (("s", order[scene.fixed[order]]), ("o", order[~scene.fixed[order]])):
            edges = colours[chosen] * 0.6
            self._axis.scatter(
                x[chosen], y[chosen], areas[chosen], colours[chosen], marker=marker, edgecolors=edges,
                linewidths=radius / 9, zorder=3,
            )  # fmt: skip
        if scene.fixed.any():
            self._key("fixed", _INK, "s")

    def baths(self) -> float:
        """Returns the height that their labels reach."""
        axis, level, labels = self._axis, self._height + _STRIP / 2 + 2, []
        for index, slab in self._scene.slabs.items():
            colour, pieces = self._colours[index], _pieces(slab)
            for low, high in pieces:
                axis.fill(
                    *self._outline(low, high), color=colour, alpha=0.13, linewidth=0, zorder=1
                )
                axis.fill_between(
                    np.array([low, high]) * self._width,
                    level - 3,
                    level + 3,
                    color=colour,
                    linewidth=0,
                )
                if high - low > 0.3 * slab.width:
                    labels.append(((low + high) / 2 * self._width, index))
        ends, named = [-np.inf] * _MOST_LANES, set()
        for middle, index in sorted(labels):
            half = _LETTER * len(self._titles[index]) / 2
            x = float(np.clip(middle, half - self._margin, self._width + self._margin - half))
            if (
                lane := next((lane for lane, end in enumerate(ends) if end < x - half), None)
            ) is not None:
                ends[lane] = x + half + _LETTER / 2
                y = self._height + _STRIP + 3 + lane * _LANE
                colour, title = self._colours[index], plain(self._titles[index])
                axis.text(x, y, title, ha="center", fontsize=_FONT, fontweight="bold", color=colour)
                named.add(index)
        for index in sorted(set(range(len(self._titles))) - named):
            self._key(self._titles[index], self._colours[index])
        return self._height + (_STRIP + _LANE * np.isfinite(ends).sum() if labels else 10)

    def paths(self) -> None:
        level = self._height + _STRIP / 2 + 2
        for region in (region for region in self._manifest.geometry.regions if region.direction):
            pieces = [
                np.array(piece[:: region.direction]) * self._width for piece in _pieces(region)
            ]
            pieces = [piece for piece in pieces[:: region.direction] if np.ptp(piece) > 8]
            for piece in pieces:
                style = {
                    "arrowstyle": "-|>",
                    "color": _INK,
                    "linewidth": 1.4,
                    "shrinkA": 3,
                    "shrinkB": 2,
                }
                self._axis.annotate(
                    "", (piece[1], level), (piece[0], level), arrowprops=style, fontsize=14
                )

    def png(self, top: float) -> bytes:
        keys = self._keys[:_MOST_KEYS]
        widest = max(len(str(key.get_label())) for key in keys)
        columns = _KEY_COLUMNS if widest > 6 else 2 * _KEY_COLUMNS
        bottom = -_FOOT - _KEY_ROW * -(-len(keys) // columns) - 4
        self._figure.legend(
            handles=keys, loc="lower center", ncols=columns, frameon=False, fontsize=_FONT - 1, borderaxespad=0,
            handletextpad=0.1, columnspacing=0.8,
        )  # fmt: skip
        self._axis.set(xlim=(-self._margin, self._width + self._margin), ylim=(bottom, top))
        self._figure.set_size_inches(_WIDTH / 72, (top - bottom) / 72)
        return to_png(self._figure, dpi=130)


def draw_system(scene: Scene, manifest: Manifest) -> Picture:
    drawing = _Drawing(scene, manifest)
    drawing.cell()
    drawing.atoms()
    drawing.paths()
    png, count = drawing.png(drawing.baths()), len(scene.names)
    atoms = "The atom" if count == 1 else f"The {count:,} atoms"
    if count > _MOST_ATOMS:
        atoms = f"{_MOST_ATOMS:,} of the {count:,} atoms"
    centroids = " (centroids)" * (manifest.nbeads > 1)
    sentences = [f"{atoms}{centroids} in the cell, seen from the side at {scene.source}."]
    if manifest.baths:
        sentences.append("Red and blue mark the baths.")
    if any(region.direction for region in manifest.geometry.regions):
        sentences.append("Arrows follow the paths from hot to cold.")
    if abs(np.log(drawing.stretch)) > 0.01:
        sentences.append(f"Heights are drawn at {drawing.stretch:.2g} times the scale of lengths.")
    return Picture("system", " ".join(sentences), png)

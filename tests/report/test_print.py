from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text

import tdeim_cli as td
from tdeim_cli.core.selectors.registry import SELECTORS
from tdeim_cli.paper.mnist.experiment import FIGURE_11
from tdeim_cli.report.latex import LatexLayout, write_tabular
from tdeim_cli.report.pictures import draw_comparison
from tdeim_cli.report.style import line_style
from tdeim_cli.studies.results import Results

RESULTS = Path(__file__).parents[2] / "results"


@pytest.fixture
def drawn(monkeypatch):
    """The figures that were saved."""
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: figures.append(f) or save(f, *a, **k))
    return figures


def is_inside(box, figure):
    return figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1)


@pytest.mark.parametrize("shape", [(30, 30, 3), (60, 12, 3), (12, 60, 3)])
@pytest.mark.parametrize("count", [6, 10])
def test_no_two_titles_of_the_reconstructions_collide(rng, drawn, shape, count):
    x = rng.random(shape)
    labels = ["W" * 40, *SELECTORS][:count]
    fits = dict.fromkeys(labels, td.cur(x, 2))
    draw_comparison([Path("c.png")], x, fits, "x", clip=False, bit_depth=0)
    (figure,) = drawn
    FigureCanvasAgg(figure).draw()  # at the figure's own resolution, which the boxes are in
    boxes = [axes.title.get_window_extent() for axes in figure.axes if axes.get_title()]
    assert len(boxes) == count + 1
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(is_inside(box, figure) for box in boxes)


def test_the_maps_of_figure_11_have_colour_bars_within_the_page(drawn):
    FIGURE_11.draw([Path("f.png")], FIGURE_11.tables(Results(RESULTS, RESULTS)))
    (figure,) = drawn
    FigureCanvasAgg(figure).draw()
    maps = [axes for axes in figure.axes if axes.images]
    assert [axes.images[0].colorbar.vmax for axes in maps] == [100, 100]
    assert all(is_inside(axes.get_tightbbox(), figure) for axes in maps)
    assert "(d) TDEIM, intersection U" in [text.get_text() for text in figure.findobj(Text)]


def test_a_users_curves_are_unlike_the_t_svds_and_each_other():
    labels = [f"mine{number}" for number in range(20)]
    styles = [line_style(label, labels) for label in labels]
    assert len({(style["color"], style["marker"]) for style in styles}) == 20
    assert all(np.ptp(to_rgb(style["color"])) > 0.5 for style in styles)  # far from any grey


@pytest.mark.parametrize(
    ("errors", "line"),
    [
        ((0.3, 0.2, 0.1), r"0.300 & \textbf{0.200} & 0.100"),
        ((0.2001, 0.2, 0.1), r"\textbf{0.200} & \textbf{0.200} & 0.100"),
        ((2e-7, 0.2, 1e-9), r"$\mathbf{2.00{\times}10^{-7}}$ & 0.200 & $1.00"),
        ((2e-15, 3e-15, 0), r"$2.00{\times}10^{-15}$ & $3.00"),
    ],
)
def test_the_best_selector_is_bold_unless_rounding_decides(errors, line):
    table = [
        {"selector": name, "rank": 1, "rel_error": error, "rel_max": error}
        for name, error in zip(("tdeim", "mine", "tsvd"), errors, strict=True)
    ]
    write_tabular(Path("t.tex"), table, LatexLayout(["rank"], "rel_error"))
    assert f"1 & {line}" in Path("t.tex").read_text(encoding="utf-8")

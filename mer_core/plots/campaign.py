"""Figures of a campaign's agreement."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mer_core.plots.style import ACCENT, NEUTRAL, finish, plain
from mer_core.quadrants import describe_label

_ROW_PIXELS = 52
_AXIS_PIXELS = 100
_KAPPA_BINS = np.linspace(-1, 1, 21)
# Translucent, so that the theme's own text colour, dark or light, can be read on every cell.
_CELL_SHADES = [
    f"rgba({','.join(map(str, bytes.fromhex(ACCENT[1:])))},{opacity})" for opacity in (0.05, 0.5)
]


def source_matrix_figure(counts: pd.DataFrame) -> go.Figure:
    """Votes by source label (row) and answer (column), shaded by their share of the row."""
    cells = counts.to_numpy()
    shares = cells / np.maximum(cells.sum(axis=1, keepdims=True), 1)
    rows, columns = ([plain(describe_label(str(each))) for each in axis] for axis in counts.axes)
    figure = go.Figure(
        go.Heatmap(
            z=shares.tolist(),
            zmin=0,
            zmax=1,
            colorscale=_CELL_SHADES,
            showscale=False,
            xgap=3,
            ygap=3,
            hovertext=[[f"Source: {row}<br>Voted: {each}" for each in columns] for row in rows],
            hovertemplate="%{hovertext}<br>%{z:.0%} of the row<extra></extra>",
        )
    )
    figure.update_layout(
        annotations=[
            {"x": column, "y": row, "text": f"{count:,}", "showarrow": False}
            | {"font": {"size": 15, "weight": 600}}
            for (row, column), count in np.ndenumerate(cells)
        ]
    )
    figure.update_xaxes(_named_ticks(columns), title="Voted", side="top", tickangle=0)
    figure.update_yaxes(_named_ticks(rows), title="Source label", autorange="reversed")
    return _fixed(figure, height=_AXIS_PIXELS + _ROW_PIXELS * len(rows))


def kappa_spread_figure(kappas: pd.Series) -> go.Figure:
    """How many pairs of annotators fall in each tenth of kappa."""
    pairs, edges = np.histogram(kappas.dropna().clip(-1, 1), _KAPPA_BINS)
    figure = go.Figure(
        go.Bar(
            x=((edges[:-1] + edges[1:]) / 2).tolist(),
            y=pairs.tolist(),
            marker_color=ACCENT,
            hovertemplate="Pairs near %{x:.2f}: %{y:,}<extra></extra>",
        )
    )
    figure.add_vline(0, line={"color": NEUTRAL, "dash": "dot"})
    figure.add_annotation(x=0, y=1, yref="paper", yanchor="bottom", text="chance", showarrow=False)
    figure.update_xaxes(title="Kappa", range=[-1, 1])
    figure.update_yaxes(title="Pairs")
    return _fixed(figure.update_layout(bargap=0.08), height=240)


def _named_ticks(names: list[str]) -> dict[str, object]:
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [name.replace(" ", "<br>", 1) for name in names],
        "showgrid": False,
        "zeroline": False,
    }


def _fixed(figure: go.Figure, *, height: int) -> go.Figure:
    figure.update_xaxes(fixedrange=True).update_yaxes(fixedrange=True)
    return finish(figure.update_layout(dragmode=False), height=height)

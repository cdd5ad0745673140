"""How often answers are right, against the probability that they were given."""

import pandas as pd
import plotly.graph_objects as go

from mer_core.plots.style import ACCENT, fixed

_DOT_PIXELS = (6, 26)


def reliability_figure(table: pd.DataFrame) -> go.Figure:
    """`table` is from `learning.calibration.reliability`. A dot's area shows its answers."""
    smallest, largest = _DOT_PIXELS
    sizes = (largest * (table["answers"] / table["answers"].max()) ** 0.5).clip(lower=smallest)
    figure = go.Figure(
        go.Scatter(
            x=table["confidence"],
            y=table["right"],
            mode="lines+markers",
            line_color=ACCENT,
            marker={"size": sizes, "opacity": 1},
            customdata=table["answers"],
            hovertemplate="%{customdata:,} answers near %{x:.0%}: %{y:.0%} right<extra></extra>",
        )
    )
    diagonal = {"color": "grey", "dash": "dot", "width": 1}
    figure.add_shape(type="line", x0=0, y0=0, x1=1, y1=1, line=diagonal, layer="below")
    axis = {"range": [-0.03, 1.05], "tickformat": ".0%", "dtick": 0.25, "constrain": "domain"}
    figure.update_xaxes(axis, title="Probability given to the answer")
    figure.update_yaxes(axis, title="Answers that were right", scaleanchor="x")
    return fixed(figure, height=440)

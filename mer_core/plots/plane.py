"""The valence-arousal plane that other figures draw on."""

import plotly.graph_objects as go

from mer_core.plots.style import fixed, tint
from mer_core.quadrants import QUADRANTS, describe_label


def empty_plane(*, edge: float, height: int) -> go.Figure:
    """The four named, tinted quadrants, reaching from -`edge` to `edge`."""
    figure = go.Figure()
    for code, quadrant in QUADRANTS.items():
        x, y = quadrant.valence * edge, quadrant.arousal * edge
        fill = tint(quadrant.colour, 0.2)
        figure.add_shape(x0=0, y0=0, x1=x, y1=y, fillcolor=fill, line_width=0, layer="below")
        figure.add_annotation(
            x=x,
            y=y,
            text=f"<b>{describe_label(code)}</b>",
            xanchor="right" if x > 0 else "left",
            yanchor="top" if y > 0 else "bottom",
            borderpad=4,
            showarrow=False,
        )
    axis = {
        "range": [-edge, edge],
        "tickvals": [-1, 0, 1],
        "showgrid": False,
        "zeroline": False,
        "constrain": "domain",
    }
    figure.update_xaxes(axis, title="Valence (negative to positive)")
    figure.update_yaxes(axis, title="Arousal (low to high)", scaleanchor="x")
    return fixed(figure, height=height)

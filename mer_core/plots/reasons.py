"""What pushed a model toward its answer, and what against."""

from collections.abc import Mapping

import plotly.graph_objects as go

from mer_core.plots.style import NEUTRAL, fixed, wrapped

_AXIS_PIXELS = 90
_ROW_PIXELS = 28
_NAME_CHARACTERS = 16


def push_figure(pushes: Mapping[str, float], *, colour: str) -> go.Figure:
    """A bar for each concept, in the order given. Those toward the answer take its `colour`."""
    figure = go.Figure(
        go.Bar(
            orientation="h",
            x=list(pushes.values()),
            y=[wrapped(name, width=_NAME_CHARACTERS) for name in pushes],
            marker_color=[colour if push > 0 else NEUTRAL for push in pushes.values()],
            hovertemplate="%{y}: %{x:+.2f}<extra></extra>",
        )
    )
    reach = 1.1 * max(1.0, *map(abs, pushes.values()))
    figure.update_xaxes(title="Against or toward (log odds)", range=[-reach, reach], zeroline=True)
    figure.update_yaxes(type="category", autorange="reversed")
    return fixed(figure, height=_AXIS_PIXELS + _ROW_PIXELS * len(pushes))

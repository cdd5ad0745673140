"""A catalogue's mood tags on the valence-arousal plane."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mer_core.plots.plane import empty_plane
from mer_core.plots.style import NEUTRAL, plain
from mer_core.quadrants import QUADRANTS

_MOST_POINTS = 2000
# A name is written only where no commoner tag's name is this close, in units of the plane.
_NAME_WIDTH, _NAME_HEIGHT = 0.33, 0.11


def tags_figure(tags: pd.DataFrame) -> go.Figure:
    """`tags` has tag, valence, arousal, quadrant, source and songs, the commonest first."""
    tags = tags.head(_MOST_POINTS)
    named: list[tuple[float, float]] = []
    names = []
    for tag in tags.itertuples():
        free = all(
            abs(tag.valence - x) > _NAME_WIDTH or abs(tag.arousal - y) > _NAME_HEIGHT
            for x, y in named
        )
        names.append(plain(tag.tag) if free else "")
        if free:
            named.append((tag.valence, tag.arousal))
    return empty_plane(edge=1.08, height=460).add_scatter(
        x=tags["valence"],
        y=tags["arousal"],
        mode="markers+text",
        text=names,
        textposition="top center",
        textfont_size=11,
        marker={
            "size": 5 + 9 * np.sqrt(tags["songs"] / tags["songs"].max()),
            "color": [QUADRANTS[code].colour if code else NEUTRAL for code in tags["quadrant"]],
            "symbol": np.where(tags["source"] == "by hand", "diamond", "circle"),
        },
        hovertext=[
            f"<b>{plain(t.tag)}</b> ({t.source}), {t.songs:,} songs" for t in tags.itertuples()
        ],
        hovertemplate="%{hovertext}<br>valence %{x:.2f}, arousal %{y:.2f}<extra></extra>",
        showlegend=False,
    )

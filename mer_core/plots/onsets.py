"""The onset curve and its autocorrelation, which Lu's rhythm features are read from."""

import numpy as np
import plotly.graph_objects as go

from mer_core.analysis.mood_frames import FRAME_RATE
from mer_core.analysis.mood_rhythm import ONSET_THRESHOLD, Rhythm
from mer_core.plots.style import ACCENT, NEUTRAL, finish, fixed

_HEIGHT = 260


def onset_figure(rhythm: Rhythm, *, start: float = 0.0) -> go.Figure:
    """The curve, its threshold and its onsets. `start` is the time (s) of its first frame."""
    times = start + (np.arange(len(rhythm.curve)) + 0.5) / FRAME_RATE
    figure = _curve_figure(times, rhythm.curve, "Onset curve")
    _mark(figure, times[rhythm.onsets], rhythm.curve[rhythm.onsets], "Onsets", "circle", ACCENT)
    figure.add_scatter(
        x=times[[0, -1]],
        y=[ONSET_THRESHOLD] * 2,
        name="Threshold",
        mode="lines",
        line={"color": NEUTRAL, "width": 1, "dash": "dash"},
        hoverinfo="skip",
    )
    figure.update_xaxes(title="Time (s)", range=[start, times[-1]])
    figure.update_yaxes(title="Onset strength", rangemode="tozero", fixedrange=True)
    return finish(figure, height=_HEIGHT)


def autocorrelation_figure(rhythm: Rhythm) -> go.Figure:
    """With the four highest peaks, and the valleys beside them."""
    correlation = rhythm.autocorrelation
    lags = np.arange(len(correlation)) / FRAME_RATE
    figure = _curve_figure(lags, correlation, "Autocorrelation")
    _mark(figure, lags[rhythm.peaks], correlation[rhythm.peaks], "Peaks", "triangle-up", ACCENT)
    valleys = rhythm.valleys
    _mark(figure, lags[valleys], correlation[valleys], "Valleys", "triangle-down", NEUTRAL)
    figure.update_xaxes(title="Lag (s)")
    figure.update_yaxes(title="Correlation", range=[-0.05, 1.05])
    return fixed(figure, height=_HEIGHT)


def _curve_figure(seconds: np.ndarray, values: np.ndarray, name: str) -> go.Figure:
    return go.Figure().add_scatter(
        x=seconds,
        y=values,
        name=name,
        mode="lines",
        line={"color": ACCENT, "width": 1.2},
        hovertemplate="%{y:.2f} at %{x:.2f} s<extra></extra>",
        showlegend=False,
    )


def _mark(
    figure: go.Figure, seconds: np.ndarray, values: np.ndarray, name: str, symbol: str, colour: str
) -> None:
    figure.add_scatter(
        x=seconds,
        y=values,
        name=name,
        mode="markers",
        marker={"symbol": symbol, "color": colour, "size": 6 if symbol == "circle" else 11},
        hovertemplate="%{y:.2f} at %{x:.2f} s<extra></extra>",
    )

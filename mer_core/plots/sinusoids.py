"""Figures of one frame of the sinusoidal model. Each takes the first of the frames it is given."""

from itertools import pairwise

import numpy as np
import plotly.graph_objects as go

from mer_core.analysis.seevoc import Peaks
from mer_core.analysis.sinusoid_terms import BAND_EDGES, BAND_NAMES
from mer_core.analysis.sinusoids import BIN_HZ, FREQUENCIES, SinusoidFrames
from mer_core.plots.style import ACCENT, NEUTRAL, fixed, tint

_PEAK_COLOUR = "#D55E00"
_LOWEST_HZ = 40
# Fixed, so that the axis holds still while the time changes.
_LEVEL_RANGE_DB = (-124, 8)


def peaks_figure(frames: SinusoidFrames) -> go.Figure:
    """The spectrum, its SEEVOC peaks and the envelope through them, over the six bands."""
    hz, levels = np.hstack([_first_frame(band) for band in frames.peaks])
    figure = go.Figure(
        [
            _line(FREQUENCIES[1:], frames.levels[0, 1:], "Spectrum", NEUTRAL, width=1),
            _line(hz, levels, "Envelope", ACCENT, width=2),
            _markers(hz, levels, "%{y:.1f} dB at %{x:.0f} Hz"),
        ]
    )
    edges = (_LOWEST_HZ, *BAND_EDGES[1:])
    for number, (low, high) in enumerate(pairwise(edges), start=1):
        figure.add_vrect(
            low,
            high,
            fillcolor=tint(NEUTRAL, 0.12 * (number % 2)),
            line_width=0,
            layer="below",
            label={"text": str(number), "textposition": "top center"},
        )
    figure.update_xaxes(
        title="Frequency (Hz), in bands 1 to 6",
        type="log",
        range=np.log10([_LOWEST_HZ, FREQUENCIES[-1]]),
        tickvals=edges,
        ticktext=[str(edge) for edge in edges],
    )
    figure.update_yaxes(title="Level (dB)", range=_LEVEL_RANGE_DB)
    return fixed(figure, height=360)


def autocorrelation_figure(frames: SinusoidFrames, *, band: int) -> go.Figure:
    """The autocorrelation of the spectrum in one band, counted from 0, with its peaks."""
    curve = frames.autocorrelations[band][0]
    lags, heights = _first_frame(frames.lag_peaks[band])
    figure = go.Figure(
        [
            _line(np.arange(len(curve)) * BIN_HZ, curve, "Autocorrelation", ACCENT, width=2),
            _markers(lags, heights, "%{y:.2f} at a lag of %{x:.0f} Hz"),
        ]
    )
    figure.update_xaxes(title=f"Lag (Hz) within {BAND_NAMES[band]}")
    figure.update_yaxes(title="Correlation", range=(-1, 1.05))
    return fixed(figure, height=280)


def _first_frame(peaks: Peaks) -> np.ndarray:
    """Places and heights: (2, peaks)."""
    return np.stack([peaks.hz[0], peaks.height[0]])[:, ~np.isnan(peaks.hz[0])]


def _line(x: np.ndarray, y: np.ndarray, name: str, colour: str, *, width: float) -> go.Scatter:
    line = {"color": colour, "width": width}
    return go.Scatter(x=x, y=y, name=name, mode="lines", line=line, hoverinfo="skip")


def _markers(x: np.ndarray, y: np.ndarray, hover: str) -> go.Scatter:
    return go.Scatter(
        x=x,
        y=y,
        name="Peaks",
        mode="markers",
        marker={"color": _PEAK_COLOUR, "size": 5},
        hovertemplate=f"{hover}<extra></extra>",
    )

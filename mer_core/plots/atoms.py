"""The Wigner energy map of a passage's Gabor atoms."""

import math

import numpy as np
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb, sequential

from mer_core.analysis.gabor.passages import FRAME_SECONDS, SAMPLE_RATE
from mer_core.analysis.gabor.pursuit import Expansion
from mer_core.analysis.gabor.wigner import energy_map
from mer_core.analysis.spectra import decibels
from mer_core.plots.style import finish

_TIME_CELLS = 900
_FREQUENCY_CELLS = 320
_RANGE_DB = 40
# As rgb(): Streamlit takes Magma's first colour for a placeholder of its theme.
_COLOURS = [f"rgb{hex_to_rgb(colour)}" for colour in sequential.Magma]


def energy_map_figure(expansion: Expansion, *, atom_count: int) -> go.Figure:
    """The map of the first atoms, in dB below its strongest cell."""
    cell_length = math.ceil(expansion.sample_count / _TIME_CELLS)
    energy = energy_map(
        expansion.atoms[:atom_count],
        expansion.sample_count,
        cell_length=cell_length,
        frequency_cells=_FREQUENCY_CELLS,
    )
    levels = decibels(np.sqrt(energy.T / (energy.max() or 1)))
    cell_seconds, cell_hertz = cell_length / SAMPLE_RATE, SAMPLE_RATE / 2 / _FREQUENCY_CELLS
    figure = go.Figure(
        go.Heatmap(
            # Whole decibels travel to the browser as one byte each.
            z=levels.round().astype(np.int8),
            x0=expansion.first_frame * FRAME_SECONDS + cell_seconds / 2,
            dx=cell_seconds,
            y0=cell_hertz / 2,
            dy=cell_hertz,
            zmin=-_RANGE_DB,
            zmax=0,
            zsmooth="fast",
            colorscale=_COLOURS,
            colorbar={"title": "dB", "thickness": 10, "xpad": 2, "outlinewidth": 0},
            hovertemplate="%{y:.0f} Hz at %{x:.2f} s: %{z} dB<extra></extra>",
        )
    )
    figure.update_xaxes(title="Time (s)", showgrid=False, zeroline=False, ticks="outside")
    figure.update_yaxes(title="Frequency (Hz)", showgrid=False, zeroline=False, ticks="outside")
    return finish(figure, height=420)

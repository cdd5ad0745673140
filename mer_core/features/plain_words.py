"""The features that a musician can hear, and what a low or a high value of each sounds like."""

from typing import NamedTuple


class Trait(NamedTuple):
    """`columns` all measure it, the best first. The words go before "than usual"."""

    columns: tuple[str, ...]
    low: str
    high: str


def _trait(columns: str, words: str, low: str, high: str) -> Trait:
    names = (prefix + name for name in columns.split() for prefix in ("steady_", ""))
    return Trait(tuple(names), words.format(low), words.format(high))


TRAITS = (
    _trait("chords_major_over_minor base_mode", "the key leans more to {}", "minor", "major"),
    _trait("chords_minor_triads_share", "{} time is spent on minor chords", "less", "more"),
    _trait("chords_chord_changes", "the chords change {} often", "less", "more"),
    _trait("chords_key_fit base_key_clarity", "the key is {}", "less clear", "clearer"),
    _trait("chords_sustained_share", "{} of the sound is held notes", "less", "more"),
    _trait("base_tempo lu_tempo", "the measured tempo is {}", "slower", "faster"),
    _trait("base_pulse_clarity lu_correlation_peak", "the beat is {} regular", "less", "more"),
    _trait("base_event_density lu_onset_frequency", "new sounds begin {} often", "less", "more"),
    _trait("base_onset_strength_mean lu_rhythm_strength", "the attacks are {}", "softer", "harder"),
    _trait(
        "base_brightness_mean centroid_mean lu_brightness_mean",
        "the sound is {}",
        "darker",
        "brighter",
    ),
    _trait("base_flatness_mean", "the sound is {}", "less noisy", "noisier"),
    _trait("base_roughness_mean", "the sound is {}", "smoother", "rougher"),
    _trait("note_pitch_mean", "the melody lies {}", "lower", "higher"),
    _trait("note_range", "the melody's range is {}", "narrower", "wider"),
    _trait("note_duration_mean", "the melody's notes are {}", "shorter", "longer"),
    _trait("layers_mean", "{} pitches sound at once", "fewer", "more"),
    _trait("legato_share", "the melody has {} legato", "less", "more"),
    _trait("staccato_share", "the melody has {} staccato", "less", "more"),
    _trait("vibrato_coverage", "the melody has {} vibrato", "less", "more"),
    _trait("glissando_coverage", "the melody slides {}", "less", "more"),
)

"""The steps that find the simultaneous pitches of one frame."""

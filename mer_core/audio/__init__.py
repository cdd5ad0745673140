"""Sound in and out: decoding, loudness, playback copies and synthesis."""

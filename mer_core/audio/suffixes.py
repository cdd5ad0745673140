"""File endings that mark audio in a folder or an archive. Decoding itself goes by content."""

AUDIO_SUFFIXES: frozenset[str] = frozenset(
    {
        *(".wav", ".wave", ".aif", ".aiff", ".aifc", ".caf", ".flac"),
        *(".mp3", ".m4a", ".aac", ".ogg", ".oga", ".opus", ".wma"),
        *(".webm", ".mp4", ".mov", ".mka", ".mkv"),
    }
)

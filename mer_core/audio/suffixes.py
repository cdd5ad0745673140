"""File endings that mark audio in a folder or an archive. Decoding itself goes by content."""

AUDIO_SUFFIXES: frozenset[str] = frozenset(
    {
        *(".wav", ".wave", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".au"),
        *(".flac", ".wv", ".ape"),
        *(".mp3", ".mp2", ".m4a", ".m4b", ".aac", ".ogg", ".oga", ".opus", ".wma", ".ac3", ".amr"),
        *(".webm", ".weba", ".mp4", ".m4v", ".mov", ".mka", ".mkv", ".avi", ".wmv", ".ogv"),
        *(".3gp", ".flv", ".mpg", ".mpeg", ".mts", ".m2ts"),
        # Protected, but listed so that an import names such a file and says why it is refused.
        ".m4p",
    }
)

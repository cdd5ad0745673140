"""A place in a piece, as a player shows it."""


def clock_time(seconds: float) -> str:
    """`3:07`, or `1:03:07` from an hour on."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"

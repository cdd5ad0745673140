"""Keeps Python's garbage collector from holding the server up."""

import gc
import sys

_MODULES_WORTH_FREEZING = 50
_modules_frozen = 0


def exempt_imports() -> None:
    """Spare the collector what the libraries brought, after each wave of imports.

    A full collection stops every thread, an annotator's vote too. One follows each run of a page
    and each look at a job's progress, and would spend nearly all its time on those objects.
    """
    global _modules_frozen
    if len(sys.modules) >= _modules_frozen + _MODULES_WORTH_FREEZING:
        _modules_frozen = len(sys.modules)
        gc.freeze()

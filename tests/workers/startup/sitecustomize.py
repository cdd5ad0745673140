"""Python runs this as a process starts. It brings about the accidents that a test asks for."""

import faulthandler
import os
import sys
import time
from dataclasses import replace
from pathlib import Path

FOLDER = Path(os.environ["FAULTS_FOLDER"])
FLAW = os.environ.get("FAULTS_FLAW")


def meet_fault(name):
    with (FOLDER / "opened").open("a") as log:
        log.write(f"{name}\n")
    order = FOLDER / name
    try:
        fault = order.read_text()
    except OSError:
        return
    if fault == "crash":
        faulthandler._sigsegv()
    if fault == "raise":
        raise ZeroDivisionError("by a bug")
    if fault == "kill the parent":
        import psutil

        psutil.Process().parent().kill()
    if fault in ("hold", "kill the parent"):
        (FOLDER / f"held-{os.getpid()}").touch()
        while order.exists():
            time.sleep(0.05)


def spoil_decoder():
    from mer_core.audio import source

    open_payload = source.open_payload

    def open_with_faults(file, *, name):
        assert isinstance(file, bytes) or FLAW != "no shared disk"
        if FLAW != "other version":
            meet_fault(Path(name).name)
        return open_payload(file, name=name)

    source.open_payload = open_with_faults


def change_version():
    from mer_core.features.registry import FAMILIES

    old = FAMILIES["mustd"]
    FAMILIES["mustd"] = replace(
        old, version=old.version + 1, compute=lambda _: [7] * len(old.columns)
    )


if FLAW == "no package":
    sys.modules["mer_core"] = None
elif "mer_core.workers.child" in sys.orig_argv:
    spoil_decoder()
    if FLAW == "other version":
        change_version()

"""The labelling desk: a player and the answers. It speaks to `server/routes.py`."""

from dataclasses import asdict
from pathlib import Path

from mer_core.quadrants import QUADRANTS
from pages.parts.component import component_in

_mount = component_in(Path(__file__).parent)


def labelling_desk(token: str) -> None:
    quadrants = [asdict(quadrant) for quadrant in QUADRANTS.values()]
    _mount(data={"key": token, "quadrants": quadrants}, key=f"desk-{token[:8]}".replace("_", "-"))

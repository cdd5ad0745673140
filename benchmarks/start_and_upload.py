"""From `mer serve` to the first page, and from an upload to its answer, in a real browser.

    python -m benchmarks.start_and_upload FOLDER [--runs N]

FOLDER holds 30 s MP3s. A Streamlit script of one line is timed too: no dashboard can start sooner.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from mer_core.workspace.store import Workspace
from tests.browser.dashboard import BROWSER_FLAGS, Server, find_browser, settle

_PATIENCE_MS = 180_000
_POLL_MS = 20
_ENVIRONMENT = {"MER_DATABASE_URL": ""}
_SHOWS = (
    """text => [...document.querySelectorAll("h1, h3")].some(h => h.innerText.includes(text))"""
)


def seconds_to_start(
    browser: Browser, folder: Path, command: Sequence[str] | None = None
) -> tuple[float, float]:
    """Until the link is printed, and until the page's title is drawn."""
    with browser.new_page() as page:
        start = time.perf_counter()
        with Server(folder, command=command, environment=_ENVIRONMENT) as server:
            listening = time.perf_counter() - start
            page.goto(server.link, wait_until="commit")
            page.wait_for_function(_SHOWS, arg="MER Workbench", polling=_POLL_MS)
            return listening, time.perf_counter() - start


def seconds_to_answer(browser: Browser, folder: Path, clips: Sequence[Path]) -> Iterator[float]:
    with Server(folder, environment=_ENVIRONMENT) as server, browser.new_page() as page:
        page.set_default_timeout(_PATIENCE_MS)
        page.goto(server.link)
        for clip in clips:
            page.goto(f"{server.origin}/classify")
            settle(page, rest_ms=3000)
            start = time.perf_counter()
            page.locator("input[type=file]").set_input_files(clip)
            page.wait_for_function(_SHOWS, arg="%", polling=_POLL_MS)
            yield time.perf_counter() - start
            settle(page)


def one_line_app(folder: Path) -> list[str]:
    script = folder / "one_line.py"
    script.write_text('import streamlit as st\nst.title("MER Workbench")\n')
    options = ("address=127.0.0.1", "port=0", "headless=true", "baseUrlPath=page")
    command = [sys.executable, "-m", "streamlit", "run", str(script)]
    command += ["--browser.gatherUsageStats=false", "--logger.hideWelcomeMessage=false"]
    return command + [f"--server.{option}" for option in options]


def report(what: str, seconds: Sequence[float]) -> None:
    spread = f"{min(seconds):.2f} to {max(seconds):.2f}, {len(seconds)} runs"
    print(f"{what}: median {statistics.median(seconds):.2f} s ({spread})", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=7)
    arguments = parser.parse_args()
    clips = sorted(arguments.folder.rglob("*.mp3"))
    if not 0 < arguments.runs < len(clips):
        parser.error(f"{arguments.folder} holds {len(clips)} MP3s. --runs must be fewer.")
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Workspace(Path(scratch, "workspace"), database_url="").root
        browser = playwright.chromium.launch(executable_path=find_browser(), args=BROWSER_FLAGS)
        chosen = clips[:: len(clips) // (arguments.runs + 1)][: arguments.runs + 1]
        # The first upload warms the server up.
        report("An upload's answer", list(seconds_to_answer(browser, folder, chosen))[1:])
        for name, command in (("mer serve", None), ("One line", one_line_app(Path(scratch)))):
            runs = [seconds_to_start(browser, folder, command) for _ in range(arguments.runs)]
            report(f"{name}, its link", [listening for listening, _ in runs])
            report(f"{name}, its first page", [drawn for _, drawn in runs])


if __name__ == "__main__":
    main()

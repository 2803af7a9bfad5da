"""Finds and launches Chromium. Run as a module, it installs one where there is none."""

import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, Playwright, sync_playwright

# The first takes a third less CPU to load a page.
_NAMES = (
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
)
_STAY_OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
)
# A test's page is gone before optimised code or early collections have paid for themselves.
_FOR_BRIEF_VISITS = (
    "--js-flags=--max-optimized-bytecode-size=0 --no-maglev --min-semi-space-size=64"
    " --single-threaded-gc",
)


def system_chromium() -> str | None:
    """The browser named by the CHROMIUM variable, or else the first on PATH."""
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)


def launch(playwright: Playwright, *flags: str) -> Browser:
    """Start the system's Chromium, headless, or else Playwright's own."""
    return playwright.chromium.launch(
        executable_path=system_chromium(), args=[*_STAY_OFFLINE, *flags]
    )


@contextmanager
def running_chromium(*flags: str) -> Iterator[Browser]:
    """A browser for tests. Its scripts run slower than a user's, so measure with `launch`."""
    with sync_playwright() as playwright:
        yield launch(playwright, *_FOR_BRIEF_VISITS, *flags)


def install() -> None:
    if system_chromium():
        return
    if _can_use_apt():
        print("Installing Chromium for the browser tests.", flush=True)
        for browser in _NAMES[:2]:
            if _apt_install(browser, "fonts-dejavu-core", "libatomic1"):  # the last for Playwright
                return
    # Does nothing if Playwright already has its own.
    if subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"]).returncode:
        sys.exit("Could not install Chromium. Put one on PATH, or name it in CHROMIUM.")


def _apt_install(*packages: str) -> bool:
    subprocess.run(["apt-get", "update", "-qq"])
    command = ["apt-get", "install", "-qq", "--no-install-recommends", *packages]
    unattended = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    return subprocess.run(command, env=unattended).returncode == 0


def _can_use_apt() -> bool:
    # Ubuntu's package only points to a snap, which does not run in a container.
    return (
        shutil.which("apt-get") is not None
        and os.geteuid() == 0
        and platform.freedesktop_os_release()["ID"] == "debian"
    )


if __name__ == "__main__":
    install()

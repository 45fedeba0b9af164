"""A real browser, and servers of the test's own on loopback."""

import shutil
import socket
import time
from contextlib import contextmanager

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")

needs_browser = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")


@contextmanager
def browser_page(width=1400, height=900):
    """It can reach loopback and files, and nothing else."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        only_local = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=[only_local, "--no-proxy-server", "--disable-quic"]
        )
        yield browser.new_page(viewport={"width": width, "height": height})
        browser.close()


def colliding_labels(page):
    """The pairs of a chart's visible labels whose boxes overlap."""
    return page.evaluate(
        """() => [...document.querySelectorAll('svg')].flatMap(chart => {
            const labels = [...chart.querySelectorAll('text')].filter(text => text.getAttribute('opacity') !== '0');
            const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 0.5
                && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
            return labels.flatMap((one, n) => labels.slice(n + 1)
                .filter(other => overlap(one.getBoundingClientRect(), other.getBoundingClientRect()))
                .map(other => [one.textContent, other.textContent]));
        })"""
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1 + seconds / 400)
    return found

"""The product as users get it."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.cases import REPOSITORY

pytestmark = pytest.mark.slow

BIN = Path(sys.executable).parent


def test_a_wheel_built_from_the_git_url_runs_every_example_anywhere(tmp_path):
    def run(*words):
        return subprocess.run(words, cwd=tmp_path, check=True, capture_output=True, text=True).stdout

    run(BIN / "uv", "venv", "--python", sys.executable, "env")
    pinned = ["--constraints", REPOSITORY / "constraints.txt", "--compile-bytecode"]
    run(BIN / "uv", "pip", "install", "--python", "env/bin/python", *pinned, f"git+{REPOSITORY.as_uri()}")
    assert "succeeded" in run("env/bin/gridclear", "demo")
    assert "RTO" in run("env/bin/gridclear", "sql", "select lda from capacity_prices")
    for name in ("collar", "seasonal", "energy"):
        run("env/bin/gridclear", "example", name, "--to", name)
        assert "succeeded" in run("env/bin/gridclear", "run", name)
    assert "Wrote" in run("env/bin/gridclear", "report", "latest", "--to", "page.html")


def test_dagster_dev_loads_the_workspace(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    (tmp_path / "dagster.yaml").write_text((REPOSITORY / "dagster.yaml").read_text())
    environment = {**os.environ, "DAGSTER_HOME": str(tmp_path), "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    server = subprocess.Popen([BIN / "dagster", "dev", "--port", str(port)], cwd=REPOSITORY, env=environment)
    body = json.dumps({"query": "{assetNodes {assetKey {path}}}"}).encode()
    request = urllib.request.Request(f"http://127.0.0.1:{port}/graphql", body, {"Content-Type": "application/json"})
    answer, deadline = "", time.monotonic() + 120
    try:
        while '"bra"' not in answer and time.monotonic() < deadline:
            time.sleep(1)
            with suppress(OSError):
                answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).read().decode()
    finally:
        server.send_signal(signal.SIGINT)
        server.wait(60)
    assert '"bra"' in answer

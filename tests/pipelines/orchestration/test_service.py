"""The real daemon, watched through a real browser."""

import json
import os
import signal
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from gridclear import GridclearError
from gridclear_pipelines.store.home import Home
from tests.pipelines.steps.test_year import YEAR
from tests.support.browser import browser_page, free_port, needs_browser, wait_for
from tests.support.cases import GRIDCLEAR, SMALL, gridclear, query, write

pytestmark = [pytest.mark.slow, needs_browser]


@pytest.fixture
def webhook():
    notices = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            notices.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", notices
        server.shutdown()


def rows(sql):
    with suppress(GridclearError):
        return query(sql)


def test_a_dropped_case_clears_by_its_calendar_and_a_bad_one_shows_its_reason(tmp_path, webhook):
    gridclear("run", write(tmp_path / "by-hand", SMALL), history=True)
    port, inbox = free_port(), Home.find().inbox
    environment = {**os.environ, "GRIDCLEAR_WEBHOOK_URL": webhook[0], "no_proxy": "127.0.0.1"}
    service = subprocess.Popen([GRIDCLEAR, "ui", "--port", str(port)], env=environment)
    try:
        offers = YEAR["offers"] + "\nIA2,dr,1,5,5"
        write(
            inbox / "year",
            YEAR,
            offers=offers,
            calendar="auction,opens_on\nBRA,2022-05-11\nIA1,2023-09-11\nIA2,2199-07-01",
        )
        write(inbox / "bad", SMALL, offers=SMALL["offers"].replace("town", "twon"))
        sql = "select auction, price from latest_capacity_prices where case_name = 'year' and lda = 'RTO' order by 1"
        wait_for(lambda: len(rows(sql) or []) == 2 and webhook[1], 400)
        assert query(sql) == [("BRA", 220), ("IA1", 0)]
        runs = query("select job, earlier_run_id is not null from runs where case_name = 'year' order by started_at")
        assert runs == [("check_case", False), ("base_residual_auction", False), ("incremental_auction", True)]

        [notice] = webhook[1]
        assert (notice["case_name"], notice["status"], notice["problems"][0]["value"]) == ("bad", "rejected", "twon")
        with browser_page() as page:
            page.goto(f"http://127.0.0.1:{port}/runs")
            for text in ("by-hand", "incremental_auction"):
                page.get_by_text(text).first.wait_for(timeout=60_000)
            page.goto(f"http://127.0.0.1:{port}/runs/{notice['dagster_run_id']}?logs=twon")
            page.get_by_text("is not in resources; did you mean 'town'?").first.wait_for(timeout=60_000)
    finally:
        service.send_signal(signal.SIGINT)
        service.wait(90)

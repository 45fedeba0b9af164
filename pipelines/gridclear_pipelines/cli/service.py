"""gridclear ui."""

import os
import signal
import sys

import click

from gridclear_pipelines.cli.options import current_home, home_option, say


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
@home_option
def ui(port: int) -> None:
    """Start Dagster's UI and daemon on 127.0.0.1. Cases dropped into the inbox are validated and cleared."""
    from gridclear_pipelines.orchestration.instance import instance_folder

    home = current_home()
    environment = {**os.environ, "GRIDCLEAR_HOME": str(home.path), "DAGSTER_HOME": str(instance_folder(home))}
    environment |= {"GRIDCLEAR_INBOX": str(home.inbox.resolve()), "DAGSTER_DISABLE_TELEMETRY": "1"}
    home.inbox.mkdir(parents=True, exist_ok=True)
    say(f"The UI will be at http://127.0.0.1:{port}. Drop cases into {home.inbox}. Ctrl-C stops it.")
    os.chdir(home.path)  # Dagster imports from the working folder, and reads its .env
    words = ["dev", "--module-name", "gridclear_pipelines.definitions", "--host", "127.0.0.1", "--port", str(port)]
    # A shell starts a background job with SIGINT ignored, and Dagster would then ignore SIGTERM too.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.execve(sys.executable, [sys.executable, "-m", "dagster", *words], environment)

"""Run a peer in an environment of its own. Each script here prints one line of JSON."""

import json
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

_HIGHS = f"highspy=={metadata.version('highspy')}"  # the same as ours
REQUIREMENTS = {
    "gen_adequacy": ["gen-adequacy==0.5.0"],
    "assetra": ["assetra==2026.8.12"],
    "egret": ["gridx-egret==0.6.2", "pyomo==6.11.0", _HIGHS],
    "prescient": ["gridx-prescient==2.2.3", "gridx-egret==0.6.2", "pyomo==6.11.0", _HIGHS],
    "pypsa": ["pypsa==1.4.0", _HIGHS],
    "pandapower": ["pandapower==3.5.6"],
}

_HERE = Path(__file__).parent


def peer_command(peer: str, *arguments: object) -> list[str]:
    folder, uv = _HERE.parents[1] / ".venv-peers" / peer, Path(sys.executable).with_name("uv")
    python = folder / "bin" / "python"
    if not (folder / "installed").exists():
        subprocess.run([uv, "venv", "--quiet", "--clear", "--python", sys.executable, folder], check=True)
        subprocess.run(
            [uv, "pip", "install", "--quiet", "--compile-bytecode", "--python", python, *REQUIREMENTS[peer]], check=True
        )
        (folder / "installed").touch()
    return [str(word) for word in (python, _HERE / f"run_{peer}.py", *arguments)]


def run_peer(peer: str, *arguments: object) -> dict[str, Any]:
    done = subprocess.run(peer_command(peer, *arguments), check=True, stdout=subprocess.PIPE, text=True)
    return json.loads(done.stdout.splitlines()[-1])

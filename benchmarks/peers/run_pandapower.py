"""pandapower's estimator on the 1,354-bus case. It prints the network and the readings too, for ours to use."""

import json
import time
import warnings
from pathlib import Path

import numpy as np
import pandapower
import pandas as pd
from pandapower.estimation import estimate
from pandapower.networks import case1354pegase

warnings.simplefilter("ignore")
net, rng = case1354pegase(), np.random.default_rng(0)
pandapower.runpp(net, trafo_model="pi", numba=False)
model = net._ppc["internal"]
bus, branch, voltage = model["bus"].real, model["branch"].real, model["V"]
injection = voltage * (model["Ybus"] @ voltage).conj() * net.sn_mva
flow = voltage[branch[:, 0].astype(int)] * (model["Yf"] @ voltage).conj() * net.sn_mva
at_buses = [("bus", name, None) for name in net.bus.index]
at_branches = [("line", name, "from") for name in net.line.index] + [("trafo", name, "hv") for name in net.trafo.index]
readings, theirs = [], []
for kind, letter, sign, values, places in (
    ("voltage_pu", "v", 1, abs(voltage), at_buses),
    ("injection_mw", "p", -1, injection.real, at_buses),
    ("injection_mvar", "q", -1, injection.imag, at_buses),
    ("flow_mw", "p", 1, flow.real, at_branches),
    ("flow_mvar", "q", 1, flow.imag, at_branches),
):
    sigma = 0.004 if letter == "v" else 1.0
    for number, (value, (element, name, side)) in enumerate(zip(rng.normal(values, sigma), places, strict=True)):
        readings.append((kind, f"{number:04}", value, sigma))
        theirs.append((None, letter, element, name, sign * value, sigma, side))
net.measurement = pd.DataFrame(
    theirs, columns=["name", "measurement_type", "element_type", "element", "value", "std_dev", "side"]
)

# A flat start: "results" would begin at the answer, and a trial with "slack" did not end in five minutes.
times = []
for _ in range(11):
    start = time.perf_counter()
    estimate(net, init="flat", zero_injection=None)
    times.append(time.perf_counter() - start)
found = {
    "seconds": sorted(times)[5],
    "peak_mb": int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024,
    "voltage_pu": net.res_bus_est.vm_pu.tolist(),
    "angle_deg": net.res_bus_est.va_degree.tolist(),
    "readings": readings,
    "buses": [(f"{n:04}", bool(row[1] == 3), row[4], row[5]) for n, row in enumerate(bus)],
    "branches": [
        (f"{n:04}", f"{row[0]:04.0f}", f"{row[1]:04.0f}", *row[[2, 3, 4, 8, 9]]) for n, row in enumerate(branch)
    ],
}
print(json.dumps(found))

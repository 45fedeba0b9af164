"""The energy markets. The names below are the public interface; the modules behind them are not."""

from gridclear.energy.day_ahead.market import clear_day_ahead
from gridclear.energy.days import last_states, start_from
from gridclear.energy.inputs import EnergySettings
from gridclear.energy.real_time.consistency import check_inputs, check_outputs
from gridclear.energy.real_time.day import OperatingDay
from gridclear.energy.real_time.decisions import dispatch_units
from gridclear.energy.real_time.estimator import estimate_state
from gridclear.energy.real_time.market import run_real_time
from gridclear.energy.real_time.meters import simulate_meters
from gridclear.energy.real_time.preprocessor import screen_units
from gridclear.energy.real_time.pricing import ex_post_prices
from gridclear.energy.settlement import settle_energy, two_settlement
from gridclear.energy.verify.day_ahead import verify_day_ahead
from gridclear.energy.verify.real_time import verify_real_time
from gridclear.energy.verify.settlement import verify_settlement

__all__ = [
    "EnergySettings",
    "OperatingDay",
    "check_inputs",
    "check_outputs",
    "clear_day_ahead",
    "dispatch_units",
    "estimate_state",
    "ex_post_prices",
    "last_states",
    "run_real_time",
    "screen_units",
    "settle_energy",
    "simulate_meters",
    "start_from",
    "two_settlement",
    "verify_day_ahead",
    "verify_real_time",
    "verify_settlement",
]

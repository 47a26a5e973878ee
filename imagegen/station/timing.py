"""How long a plan keeps the bus, on the simulator's clock."""

from imagegen.buses.simulated import SimulatedBus, blank_unit
from imagegen.plan.model import Plan
from imagegen.station import jobs
from imagegen.station.fixture import Fixture
from imagegen.station.session import Session


def bus_time_ms(plan: Plan) -> float:
    """For a blank unit, waits included."""
    unit = blank_unit(plan)
    codes = {word.channel: sum(word.per_unit) // 2 for word in plan.words if word.per_unit}
    Session("burn", plan, Fixture(SimulatedBus(unit)), codes).perform(jobs.burn)
    return unit.world.now_us / 1000

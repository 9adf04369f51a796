"""Tests tank.py against simulated nodes: `python3 tank_test.py`."""

import time
import unittest
from collections.abc import Callable
from pathlib import Path

import canmaster
import canmaster.sim
from tank import Tank


class TankTest(unittest.TestCase):
    def setUp(self) -> None:
        """Each test begins with an empty tank that is being filled."""
        self.machine = self.enterContext(canmaster.sim.Machine(Path(__file__).with_name("tank.json")))
        self.plc = self.enterContext(canmaster.open(self.machine.name, control=True))
        self.plc.run()
        self.tank = Tank(self.plc)
        self.press_reset()
        self.run_until(lambda: self.machine["pump.on"])

    def run_until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + 60
        while not condition():
            self.assertLess(time.monotonic(), deadline, self.machine.log())
            self.tank.step()

    def set_input(self, name: str, value: int) -> None:
        self.machine[name] = value
        self.run_until(lambda: self.plc.valid(name) and self.plc[name] == value)

    def press_reset(self) -> None:
        self.set_input("tank.reset", False)
        self.set_input("tank.reset", True)

    def test_the_pump_runs_from_the_low_mark_to_the_high_one(self) -> None:
        for level, pumping in [(500, True), (800, False), (500, False), (199, True)]:
            self.set_input("tank.level", level)
            self.assertEqual(self.plc["pump.on"], pumping)
            self.run_until(lambda: self.machine["pump.on"] == pumping)

    def test_a_lost_sensor_does_not_pass_for_an_empty_tank(self) -> None:
        self.machine.unplug("tank")
        self.run_until(lambda: self.machine["pump.alarm"] and not self.machine["pump.on"])

        self.machine.plug("tank")
        self.run_until(lambda: self.plc.valid("tank.level"))
        self.assertFalse(self.plc["pump.on"])
        self.press_reset()
        self.run_until(lambda: self.machine["pump.on"])

    def test_an_overcurrent_stops_the_pump(self) -> None:
        self.machine.emergency("pump", 0x2310)
        self.run_until(lambda: self.machine["pump.alarm"] and not self.machine["pump.on"])


if __name__ == "__main__":
    unittest.main()

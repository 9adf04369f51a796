"""configs/vipa.json with the real programs and the models of VIPA's slaves."""

import pytest

from harness.waiting import wait_for_value, wait_until

pytestmark = pytest.mark.on("virtual", "vcan")


@pytest.fixture
def plc(bench):
    bench.copy_network("configs/vipa.json")
    bench.boot()
    plc = bench.start_plc()
    assert plc.ask("run") == "0"
    return plc


def write(plc, outputs):
    for name, value in outputs.items():
        assert plc.ask(f"set {name} {value}") == "0"


def test_the_clock_is_set_and_gives_time_and_temperature(bench, plc):
    bench.wait_for_signal("clock.year", 7)
    bench.wait_for_signal("clock.temperature", 3387)
    time = {"year": 28, "month": 2, "day": 29, "weekday": 3, "hour": 14, "minute": 10, "second": 0}
    write(plc, {f"clock.set_{field}": value for field, value in time.items()})
    write(plc, {"clock.set": 1})
    wait_for_value(lambda: plc.ask("get clock.year"), "28 valid")
    write(plc, {"clock.set": 0})
    for field in ("month", "day", "weekday", "hour"):
        assert plc.ask(f"get clock.{field}") == f"{time[field]} valid"
    bench.wire.expect("182#..0A0E031D021C")

    bench.sim("set", "clock.temperature", 2150)
    wait_for_value(lambda: plc.ask("get clock.temperature"), "2150 valid")
    assert bench.canmaster("sdo", "read", 2, "3200:00", "u16") == "2150"


def test_the_analog_module_gets_its_parameters_and_data_moves_both_ways(bench, plc):
    bench.wire.expect("603#230130022C2C0000", bench.wire.expect("603#2301300100002C2C"))
    assert int(bench.sim("get", "3.3001:01")) == 0x2C2C0000

    assert plc.ask("copy tank.level tank.pump_speed") == "0"
    assert plc.ask("copy desk.buttons tank.valves") == "0"
    write(plc, {"desk.lamps": 0x35})
    bench.sim("set", "tank.level", 12345)
    bench.sim("set", "desk.buttons", 0x81)
    bench.sim("set", "tank.level_switches", 6)
    wait_for_value(lambda: bench.sim("get", "tank.pump_speed"), "12345")
    wait_for_value(lambda: bench.sim("get", "tank.valves"), "129")
    wait_for_value(lambda: plc.ask("get tank.level_switches"), "6 valid")
    wait_for_value(lambda: plc.ask("get desk.lamps_lit"), "5 valid")

    bench.sim("emergency", "tank", "1000", "8302")
    wait_until(lambda: "slot 3: process alarm: channel 1 above" in bench.canmaster("events"), "the decoded alarm")

    bench.daemon.kill()
    wait_for_value(lambda: bench.sim("get", "tank.cooling"), "16384")
    wait_for_value(lambda: bench.sim("get", "desk.lamps"), "0")
    assert bench.sim("get", "tank.valves") == "0"

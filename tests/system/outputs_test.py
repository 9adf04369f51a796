"""What a PLC in C, its end and the daemon's end put on the wire."""

import signal

import pytest

from harness.machine import CLAMP_SUBSTITUTE, PUMP_SUBSTITUTE, boot, order, run_plc, settle
from harness.waiting import wait_for_value

everywhere = pytest.mark.on("virtual", "vcan", "card")


def expect_substitutes(bench, since):
    bench.wire.expect(PUMP_SUBSTITUTE, since)
    bench.wire.expect(CLAMP_SUBSTITUTE, since)


@pytest.mark.parametrize("built", [pytest.param("with-pkg-config", marks=everywhere), "with-cmake"])
def test_an_input_passes_through_the_plc_to_an_output(bench, built):
    boot(bench)
    plc = run_plc(bench, built=built)
    order(plc, "copy pump.pressure pump.speed")
    bench.sim("set", "pump.pressure", -300)
    bench.wire.expect("205#D4FE", bench.wire.expect("185#D4FE"))
    assert plc.ask("get pump.pressure") == "-300 valid"
    assert plc.ask("sdo 5 1018:01") == "34120000"
    assert plc.ask("sdo 5 5FFF:00") == "EREMOTEIO 06020000"


def test_commits_count_only_in_run(bench):
    boot(bench)
    plc = bench.start_plc()
    order(plc, "set pump.speed 1", "set clamp.valves 1")
    assert plc.ask("cycle") == "0 0"
    settle(bench)
    assert set(bench.wire.seen("20[56]#")) == {PUMP_SUBSTITUTE, CLAMP_SUBSTITUTE}
    assert bench.status()["plc"] == "stop"

    order(plc, "run")
    bench.wire.expect("205#0100")
    assert bench.status()["plc"] == "run"


def test_run_revives_no_older_commit(bench):
    boot(bench)
    plc = run_plc(bench)
    since = bench.wire.mark()
    order(plc, "stop")
    since = bench.wire.expect(PUMP_SUBSTITUTE, since)
    order(plc, "hang", "run")
    settle(bench)
    order(plc, "set pump.speed 2", "resume")
    bench.wire.expect("205#0200", since)
    assert bench.wire.seen("205#3412", since) == []


@everywhere
def test_stop_gives_substitutes_and_holds_only_while_the_plc_lives(bench):
    boot(bench)
    plc = run_plc(bench)
    since = bench.wire.mark()
    order(plc, "stop", "set clamp.valves 0xFF")
    bench.wire.expect(PUMP_SUBSTITUTE, since)
    settle(bench)
    assert bench.wire.last("206#") == "206#A5"

    order(plc, "close")
    bench.wire.expect(CLAMP_SUBSTITUTE, since)
    assert bench.wire.seen("206#FF") == []


@everywhere
def test_a_killed_plc_gives_substitutes_and_makes_room_for_the_next(bench):
    boot(bench, plc_watchdog_ms=65000)  # longer than the test waits
    plc = run_plc(bench)
    assert bench.start([bench.stage / "plc/with-cmake", bench.name]).read_line() == "EBUSY"
    since = bench.wire.mark()
    plc.kill()
    expect_substitutes(bench, since)
    assert bench.status()["plc"] == "stop"
    run_plc(bench)


@everywhere
def test_a_hung_plc_gives_substitutes_until_it_asks_for_run_again(bench):
    boot(bench, plc_watchdog_ms=2500)
    plc = run_plc(bench)
    since = bench.wire.mark()
    order(plc, "hang")
    expect_substitutes(bench, since)
    assert any(event["kind"] == "plc_stop" and "watchdog" in event["message"] for event in bench.events())

    since = bench.wire.mark()
    order(plc, "resume")
    assert plc.ask("cycle") == "0 ETIME"
    settle(bench)
    assert bench.wire.seen("205#3412|206#A5", since) == []
    order(plc, "run")
    bench.wire.expect("205#3412", since)


@pytest.mark.parametrize("end", [pytest.param(signal.SIGTERM, marks=everywhere), signal.SIGINT], ids=["TERM", "INT"])
def test_the_daemon_leaves_substitutes_behind(bench, end):
    boot(bench)
    plc = run_plc(bench)
    since = bench.wire.mark()
    bench.daemon.process.send_signal(end)
    assert bench.daemon.wait() == 0
    expect_substitutes(bench, since)
    assert (bench.wire.last("205#"), bench.wire.last("206#")) == (PUMP_SUBSTITUTE, CLAMP_SUBSTITUTE)
    assert plc.ask("cycle") == "EHOSTDOWN EHOSTDOWN"
    assert plc.ask("get pump.pressure") == "0 invalid"


def test_a_plc_outlives_a_killed_daemon(bench):
    boot(bench)
    plc = run_plc(bench)
    bench.daemon.kill()
    wait_for_value(lambda: plc.ask("cycle"), "EHOSTDOWN EHOSTDOWN")
    order(plc, "set pump.speed 3")
    bench.start_daemon()
    bench.wire.expect("205#0300")


def test_a_force_overrides_the_plc_until_release_or_stop(bench):
    boot(bench)
    plc = run_plc(bench)
    bench.canmaster("force", "pump.speed", -2)
    since = bench.wire.expect("205#FEFF")
    assert bench.canmaster("get", "pump.speed") == "-2"
    assert bench.status()["forces"] == [{"signal": "pump.speed", "value": "-2"}]

    bench.canmaster("release", "pump.speed")
    since = bench.wire.expect("205#3412", since)
    bench.canmaster("force", "pump.speed", 9)
    since = bench.wire.expect("205#0900", since)
    order(plc, "stop")
    bench.wire.expect(PUMP_SUBSTITUTE, since)
    assert bench.status()["forces"] == []
    kinds = [event["kind"] for event in bench.events()]
    assert [kind for kind in kinds if kind in ("forced", "released")] == ["forced", "released"] * 2


def test_a_force_needs_no_plc_and_does_not_outlive_the_daemon(bench):
    boot(bench)
    bench.canmaster("force", "clamp.valves", "0x81")
    since = bench.wire.expect("206#81")
    bench.daemon.kill()
    bench.start_daemon()
    bench.wire.expect(CLAMP_SUBSTITUTE, since)
    assert bench.wire.seen("206#81", since) == []
    assert bench.status()["forces"] == []

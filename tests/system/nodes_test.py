"""Boot, loss and return of nodes, as frames on the wire."""

import pytest

from harness.machine import CLAMP, NO_HURRY, PUMP, PUMP_SUBSTITUTE, boot, order, run_plc, settle
from harness.waiting import wait_for_value, wait_until

everywhere = pytest.mark.on("virtual", "vcan", "card")


@everywhere
def test_a_node_is_reset_identified_configured_and_then_started(bench):
    boot(bench)
    place = 0
    for frame in ["000#82(00|05)",
                  "605#4000100000000000",  # device type
                  "605#4018100100000000",  # vendor
                  "605#23001801850100[8C]0",  # TPDO 1 off
                  "605#2F001A0000000000",  # no entries
                  "605#23001A0110000021",  # 2100:00, 16 bits
                  "605#2F001A0001000000",
                  "605#23001801850100[04]0",  # on again
                  "605#2B002000EFBE0000",
                  "605#210120000C000000", "605#00636F6F6C616E74", "605#152070756D700000",  # "coolant pump"
                  "605#2B171000FA000000",  # heartbeat
                  "000#0105",
                  PUMP_SUBSTITUTE]:
        place = bench.wire.expect(frame, place)
    bench.wire.expect("77F#05")


@everywhere
def test_a_node_that_returns_gets_substitutes_until_the_plc_has_seen_the_loss(bench):
    boot(bench)
    plc = run_plc(bench)
    bench.sim("set", "pump.pressure", 40)
    wait_for_value(lambda: plc.ask("get pump.pressure"), "40 valid")

    order(plc, "blind")
    bench.sim("unplug", "pump")
    bench.wait_for_node(5, "lost")
    since = bench.wire.mark()
    bench.sim("plug", "pump")
    bench.wire.expect(PUMP_SUBSTITUTE, bench.wire.expect("000#0105", since))
    settle(bench)
    assert bench.wire.seen("205#3412", since) == []

    order(plc, "resume")
    bench.wire.expect("205#3412", since)
    wait_for_value(lambda: plc.ask("get pump.pressure"), "40 valid")
    assert bench.wire.seen("000#..(00|06)|206#00", since) == [], "the other node was disturbed"
    assert [event["kind"] for event in bench.events() if event["kind"].startswith("node_") and event["node"] == 5] == [
        "node_running", "node_lost", "node_running"]


def test_the_inputs_of_a_lost_node_are_invalid_whether_zeroed_or_held(bench):
    boot(bench)
    plc = run_plc(bench)
    for signal in ("pump.pressure", "clamp.switches"):
        bench.sim("set", signal, 40)
        wait_for_value(lambda: plc.ask(f"get {signal}"), "40 valid")
    bench.sim("unplug", "all")
    wait_for_value(lambda: plc.ask("get pump.pressure"), "0 invalid")
    wait_for_value(lambda: plc.ask("get clamp.switches"), "40 invalid")
    assert "not valid" in bench.run("canmaster", "get", "clamp.switches").stderr


def test_a_node_that_restarts_is_configured_again(bench):
    boot(bench)
    run_plc(bench)
    since = bench.wire.mark()
    bench.sim("power", "cycle", "pump")
    for frame in ("705#00", "605#2B002000EFBE0000", "000#0105", "205#3412"):
        since = bench.wire.expect(frame, since)


def test_a_guarded_node_is_lost_when_it_stops_answering(bench):
    bench.write_network([{"id": 9, "guarding": {"time_ms": 250, "retries": 12}}], **NO_HURRY)
    bench.boot()
    since = 0
    for frame in ("709#R", "709#85", "709#R", "709#05"):
        since = bench.wire.expect(frame, since)
    bench.sim("unplug", 9)
    bench.wait_for_node(9, "lost")
    bench.sim("plug", 9)
    bench.wait_for_node(9, "running")


def test_a_wrong_device_is_named_and_never_started(bench):
    bench.write_network([{**PUMP, "expect": {"device_type": "0x191", "vendor": "0x4321"}}, CLAMP])
    bench.start_simulator()
    bench.write_network([PUMP, CLAMP], **NO_HURRY, start_all=True)
    bench.start_daemon()
    error = wait_until(lambda: bench.node(5)["error"], "the error")
    assert (error["code"], error["object"]) == ("D", "1018:01")
    bench.wait_for_node(6, "running")
    assert bench.run("canmaster", "nmt", "start", 5).returncode == 1
    settle(bench)
    assert bench.wire.seen("000#01(00|05)|205#|605#2") == []


def test_no_node_starts_before_a_mandatory_one_is_there(bench):
    bench.write_network([{**PUMP, "mandatory": True}, CLAMP], **{**NO_HURRY, "sdo_timeout_ms": 2000})
    bench.start_simulator()
    bench.sim("power", "off", "pump")
    bench.start_daemon()
    bench.wire.expect("586#60171000")  # the other's last write
    bench.wire.expect("605#40001000")  # the master has given up waiting for a boot-up
    assert bench.wire.seen("000#01") == []
    bench.sim("power", "on", "pump")
    bench.wait_for_all_running()

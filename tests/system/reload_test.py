"""A changed network file under a running PLC."""

import signal

from harness.machine import CLAMP, NO_HURRY, PUMP, PUMP_SUBSTITUTE, SUPERVISION, boot, order, pdo, run_plc, settle
from harness.waiting import wait_for_value

FAN = {"id": 7, "name": "fan", **SUPERVISION, "rpdo": pdo("2200:00", "u16", "speed", substitute=9)}


def test_a_reload_touches_only_what_has_changed(bench):
    bench.write_network([PUMP, CLAMP, FAN], **NO_HURRY)
    bench.start_simulator()
    bench.write_network([PUMP, CLAMP], **NO_HURRY)
    bench.start_daemon()
    plc = run_plc(bench)
    since = bench.wire.mark()

    bench.write_network([PUMP, {**CLAMP, "heartbeat_ms": 200}, FAN], **NO_HURRY)
    result = bench.run("canmaster", "reload")
    assert (result.returncode, result.stdout) == (0, "Reloaded. Nodes added: 7; changed: 6; removed: none\n")
    assert "keep their substitutes" in result.stderr
    bench.wire.expect("206#A5", bench.wire.expect("606#2B171000C8", since))
    bench.wire.expect("207#0900", since)
    assert plc.ask("cycle") == "0 0"
    settle(bench)
    assert set(bench.wire.seen("207#")) == {"207#0900"}  # the PLC has zeros there
    order(plc, "set fan.speed 4")
    bench.wire.expect("207#0400")
    assert set(bench.wire.seen("205#|605#|000#..0[05]", since)) <= {"205#3412"}


def test_a_file_that_cannot_be_applied_changes_nothing_and_lights_if(bench):
    boot(bench)
    plc = run_plc(bench)
    since = bench.wire.mark()
    bench.write_network([{**PUMP, "nmae": "x"}, {"id": 200}], **NO_HURRY)
    result = bench.run("canmaster", "reload")
    assert result.returncode == 2 and "nmae" in result.stderr and "200" in result.stderr
    bench.file.unlink()
    result = bench.run("canmaster", "reload")
    assert result.returncode == 2 and str(bench.file) in result.stderr
    bench.write_network([PUMP], node_id=100)
    result = bench.run("canmaster", "reload")
    assert result.returncode == 1 and "master.node_id" in result.stderr

    assert bench.status()["leds"]["if"] == "on"
    assert [event["kind"] for event in bench.events()].count("reload_failed") == 3
    assert plc.ask("cycle") == "0 0"
    assert bench.wire.seen("000#|[26]0[56]#", since) == []

    bench.write_network([PUMP, CLAMP], **NO_HURRY)
    bench.daemon.process.send_signal(signal.SIGHUP)
    wait_for_value(lambda: bench.status()["leds"]["if"], "off")
    assert bench.wire.seen("000#", since) == []


def test_a_plc_drives_nothing_through_a_layout_that_has_moved(bench):
    boot(bench)
    plc = run_plc(bench)
    since = bench.wire.mark()
    bench.write_network([{**PUMP, "rpdo": pdo("2200:00", "i16", "speed", substitute=7, offset=80)}, CLAMP], **NO_HURRY)
    assert "Signals have moved" in bench.canmaster("reload")
    wait_for_value(lambda: plc.ask("cycle"), "ESTALE ESTALE")
    order(plc, "stop", "run")
    plc.ask("cycle")
    settle(bench)
    assert set(bench.wire.seen("205#", since)) == {PUMP_SUBSTITUTE}
    assert bench.wire.seen("000#", since) == []
    order(plc, "close")
    run_plc(bench)

"""126 nodes, also behind a transmit queue that overflows."""

import re

import pytest

from harness.bench import shell
from harness.machine import order, pdo
from harness.waiting import wait_for_value

NODES = range(1, 127)


def boot_and_move_data(bench):
    bench.write_network([{"id": node, "heartbeat_ms": 2000, "heartbeat_timeout_ms": 20000,
                          "tpdo": pdo("2100:00", "u16", "in"), "rpdo": pdo("2200:00", "u16", "out")}
                         for node in NODES], plc_watchdog_ms=30000, sdo_timeout_ms=10000)
    simulator = bench.start_simulator()
    bench.start_daemon()
    for node in NODES:
        bench.wire.expect(f"000#01{node:02X}")
    bench.wait_for_all_running()

    plc = bench.start_plc()
    order(plc, *(f"copy node{node}.in node{node}.out" for node in NODES), "run")
    for node in NODES:
        simulator.write_line(f"set node{node}.in {0x100 + node}")
    wait_for_outputs(bench, lambda node: f"{node:02X}01")

    assert [event for event in bench.events() if event["severity"] == "error"] == []
    assert bench.wire.seen("6[0-7].#80") == [], "the master gave a transfer up"
    return plc


def wait_for_outputs(bench, data_of):
    def nodes_with_other_data():
        last = dict(frame.split("#") for frame in bench.wire.seen("2[0-7].#"))
        return [node for node in NODES if last.get(f"{0x200 + node:03X}") != data_of(node)]
    wait_for_value(nodes_with_other_data, [])


def refused_sends():
    return int(re.search(r"dropped (\d+)", shell("tc -s qdisc show dev vcan0"))[1])


def test_126_nodes_boot_and_exchange_data(bench):
    boot_and_move_data(bench)
    assert bench.daemon.stop() == 0
    wait_for_outputs(bench, lambda node: "0000")


@pytest.mark.on("vcan")
def test_126_nodes_miss_nothing_although_sends_fail_with_enobufs(bench):
    shell("tc qdisc add dev vcan0 root tbf rate 128kbit burst 32 limit 160")
    plc = boot_and_move_data(bench)

    # The daemon's own system calls are the proof: the queue's count of drops includes the simulator's.
    trace = bench.folder / "trace"
    tracer = bench.start(["strace", "--failed-only", "--trace=write,sendto,sendmsg,sendmmsg", "--output", trace,
                          "--attach", str(bench.daemon.process.pid)])
    wait_for_value(lambda: "attached" in tracer.log(), True)
    # Under strace on a busy machine, the daemon cannot send 1,000 frames a second.
    shell("tc qdisc change dev vcan0 root tbf rate 25600bit burst 32 limit 160")
    before = refused_sends()
    order(plc, "stop")
    wait_for_outputs(bench, lambda node: "0000")
    order(plc, "run")
    wait_for_outputs(bench, lambda node: f"{node:02X}01")
    tracer.stop()
    print(f"ENOBUFS: {trace.read_text().count('ENOBUFS')}, drops: {before} then {refused_sends()}")
    assert "ENOBUFS" in trace.read_text()

    assert bench.daemon.stop() == 0
    wait_for_outputs(bench, lambda node: "0000")

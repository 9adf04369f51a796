"""The simulator as another master sees it. The frames are those of CiA 301."""

import pytest

pytestmark = pytest.mark.on("virtual", "vcan", "card")


def test_a_node_boots_answers_and_is_silent_while_unplugged(bench):
    bench.write_network([{"id": node, "expect": {"device_type": "0x20192"}} for node in (5, 6)])
    bench.start_simulator()
    wire = bench.wire
    assert wire.ask("000#8205", "705#") == "705#00"
    assert wire.ask("605#4000100000000000", "585#") == "585#4300100092010200"

    bench.sim("unplug", 5)
    since = wire.mark()
    wire.send("605#4000100000000000")
    wire.ask("606#4000100000000000", "586#")
    assert wire.seen("585#", since) == []

    bench.sim("plug", 5)
    assert wire.ask("605#40FF5F0000000000", "585#") == "585#80FF5F0000000206"

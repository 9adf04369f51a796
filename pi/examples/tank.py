"""The PLC program of tank.json: `python3 tank.py [INSTANCE]`."""

import sys

import canmaster

LOW_MM, HIGH_MM = 200, 800


class Tank:
    """Pumps from the low mark to the high one. After a fault it waits for the operator."""

    def __init__(self, plc: canmaster.Plc) -> None:
        self.plc = plc
        self.alarm = True
        self.reset_was_pressed = True  # a button that is stuck resets nothing

    def step(self) -> None:
        plc = self.plc
        plc.cycle()
        measured = plc.valid("tank.level", "tank.reset")
        if plc["tank.reset"] and not self.reset_was_pressed:
            self.alarm = False
        self.reset_was_pressed = plc["tank.reset"] or not measured
        emergencies = [event.emergency for event in plc.events() if event.emergency and event.emergency.code != 0]
        if emergencies or not measured:
            self.alarm = True

        level = plc["tank.level"]
        plc["pump.on"] = not self.alarm and level < (HIGH_MM if plc["pump.on"] else LOW_MM)
        plc["pump.alarm"] = self.alarm


def main() -> None:
    with canmaster.open(sys.argv[1] if len(sys.argv) > 1 else "tank", control=True) as plc:
        plc.run()
        tank = Tank(plc)
        while True:
            tank.step()


if __name__ == "__main__":
    main()

"""One measured value, with its target if it has one."""

import msgspec


class Figure(msgspec.Struct):
    name: str
    value: float
    unit: str
    target: str | None = None
    met: bool | None = None


def figure(
    name: str,
    value: float,
    unit: str,
    *,
    at_most: float | None = None,
    at_least: float | None = None,
) -> Figure:
    shown = round(value) if value >= 100 else float(f"{value:.3g}")
    if at_most is not None:
        return Figure(name, shown, unit, f"at most {at_most:,g}", value <= at_most)
    if at_least is not None:
        return Figure(name, shown, unit, f"at least {at_least:,g}", value >= at_least)
    return Figure(name, shown, unit)

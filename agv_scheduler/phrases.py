"""Times, shares and counts as the reports word them."""

OBJECTIVE_NAMES = {
    "makespan": "makespan",
    "tardiness": "weighted tardiness",
    "flow_time": "mean flow time",
}


def seconds(value: float) -> str:
    digits = 0 if abs(value) >= 1000 else 2
    return f"{round(value, digits):,.2f}".rstrip("0").rstrip(".") + " s"


def clock(value: float, beside: float = 0.0) -> str:
    """Seconds if this time and the longest that it stands `beside` are short, and else h:mm:ss."""
    if max(abs(value), beside) < 600:
        return seconds(value)
    minutes, second = divmod(round(abs(value)), 60)
    return f"{'-' if value < 0 else ''}{minutes // 60}:{minutes % 60:02}:{second:02}"


def percent(share: float) -> str:
    return "<1%" if 0 < share <= 0.005 else f"{share:.0%}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

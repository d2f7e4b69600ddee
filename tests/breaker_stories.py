"""What both breakers did in a closed-loop run, in words that a test can compare."""

from itertools import groupby

ENDS = ("local", "remote")


def story(result, end):
    """Such as "open B, close B"."""
    actions = groupby((each for each in result.breakers if each.end == end), lambda each: each.action)
    return ", ".join(f"{action} {''.join(sorted(each.pole for each in group))}" for action, group in actions)


def stories(result):
    return [story(result, end) for end in ENDS]


def locked_out(result):
    return [bool(result.signal("recloser.lockout", end)[-1]) for end in ENDS]

"""Bugs that release 0.1.0 had, each as a context in which the kernel has it again."""

import re
from dataclasses import replace
from unittest.mock import patch

from relayfw.kernel import emit, interpret
from relayfw.kernel.frontend import code, flow, inlining


def captured_counter():
    """Loops that count with k, k1 or k2 all count with one k in C."""
    counter = code.Code.counter

    def captured(self, stem, span):
        return (
            replace(counter(self, stem, span), name="k#") if re.fullmatch(r"k\d", stem) else counter(self, stem, span)
        )

    return patch.object(code.Code, "counter", captured)


def rebuilt_array():
    """A name's new array is written over its old one, which has a second name."""
    return patch.object(flow, "_used_by_others", lambda key, tables: set())


def power_wraps_in_c_alone():
    finish = interpret._Redirect._finish
    return patch.object(
        interpret._Redirect, "_finish", lambda self, symbol: (lambda x: x) if symbol == "**" else finish(self, symbol)
    )


def int_in_float_helper():
    """An int that is given for a float stays an int in Python, where it can wrap round."""
    bound = inlining._bound
    return patch.object(inlining, "_bound", lambda *arguments: (bound(*arguments)[0], frozenset()))


def signed_overflow():
    """The C counts on its compiler to wrap ints round."""
    return patch.object(emit, "_WRAPPING", {})


OLD_BUGS = {
    each.__name__: each
    for each in (captured_counter, rebuilt_array, power_wraps_in_c_alone, int_in_float_helper, signed_overflow)
}

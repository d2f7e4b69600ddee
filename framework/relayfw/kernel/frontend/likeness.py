"""Whether the values that a name has on two paths can be held in one place."""

from relayfw.kernel import ir
from relayfw.kernel.frontend.fields import snapshot
from relayfw.kernel.frontend.values import FAILED, Array, Items, Known, Unusable, Value, View, described


def same(a: Value, b: Value) -> bool:
    if isinstance(a, ir.Const) and isinstance(b, ir.Const):
        return snapshot(a.value) == snapshot(b.value)
    if isinstance(a, View) and isinstance(b, View):
        return (a.type, a.memory, a.locate, a.containers) == (b.type, b.memory, b.locate, b.containers)
    if isinstance(a, Known) and isinstance(b, Known):
        return a.path == b.path and snapshot(a.value) == snapshot(b.value)
    return a is b or (isinstance(a, ir.Var | Unusable) and a == b)


def alike(a: Value, b: Value) -> bool:
    """Whether one place could hold either, leaving aside the items of a tuple."""
    if isinstance(a, Items) and isinstance(b, Items):
        return a.maker is b.maker and len(a.items) == len(b.items)
    if isinstance(a, Array) and isinstance(b, Array):
        return (a.type, a.containers) == (b.type, b.containers)
    return isinstance(a, Known) and same(a, b)


def fits(value: Value, place: Value) -> bool:
    if isinstance(place, Unusable) or value == FAILED:
        return True
    if isinstance(value, ir.Expr) and isinstance(place, ir.Expr):
        return ir.widest(value.type.kind, place.type.kind) == place.type.kind
    if isinstance(value, Items) and isinstance(place, Items) and alike(value, place):
        return all(map(fits, value.items, place.items))
    return alike(value, place)


def disagreement(a: Value, b: Value) -> str:
    if isinstance(a, Known) or isinstance(b, Known):
        mend = "only numbers and arrays can depend on the samples, so use a number, such as -1 or math.nan"
    elif isinstance(a, Array) and isinstance(b, Array) and a.type.shape == b.type.shape:
        mend = "give both one type, with np.array(..., dtype=) or .astype()"
    else:
        mend = "give both one shape, starting from np.zeros(n) if it is a sum, or use two names"
    return f"is {described(a)} on one path and {described(b)} on another; {mend}"

"""Running the user's own functions and methods. One of plain numbers is a C function, and any other is inlined."""

from __future__ import annotations

import ast
import inspect
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from relayfw.kernel import ir
from relayfw.kernel.annotations import declared
from relayfw.kernel.frontend.code import Region, finished, tidy_names
from relayfw.kernel.frontend.fields import Fields, Reading, from_python, still_true
from relayfw.kernel.frontend.flow import own_key
from relayfw.kernel.frontend.frame import Exit, Frame, Function, Kit
from relayfw.kernel.frontend.notes import Calls, Notes
from relayfw.kernel.frontend.scalars import widen
from relayfw.kernel.frontend.session import Lessons, Session
from relayfw.kernel.frontend.values import FAILED, Items, Known, Refusal, Restart, Value, View, described
from relayfw.kernel.prelude import algorithms, variants
from relayfw.kernel.prelude.catalogue import in_prelude


def call_user(
    frame: Frame, node: ast.expr, callee: Known, arguments: Sequence[Value], options: Mapping[str, Value]
) -> Value:
    function = getattr(callee.value, "__func__", callee.value)
    if function is not callee.value:
        arguments = [_owner(callee), *arguments]
    given, widened = _bound(function, arguments, options)
    if frame.session.on_host and hasattr(function, "c_definition"):
        return _called_out(frame, function, list(given.values()))
    calls = frame.calls if frame.is_library else (*frame.calls, frame.site(node))
    if not in_prelude(function):
        frame.session.notes.add(calls)
    numbers = [each for each in given.values() if isinstance(each, ir.Expr)]
    if len(numbers) == len(given) and function.__module__ != algorithms.__name__:
        if in_prelude(function):
            return prelude_call(function, numbers)
        # Inlining a function of constants gives a constant, which can be a size.
        is_constant = all(isinstance(each, ir.Const) for each in numbers)
        if not is_constant and (plain := _plain(function, numbers, widened, on_host=frame.session.on_host)):
            frame.session.notes.add(*plain.notes.under(calls))
            frame.session.readings += plain.readings
            return frame.note(node, ir.Call(plain.function, tuple(numbers), plain.function.result or ir.BOOL))
    result = _inlined(frame.kit, function, given, widened, calls)
    return frame.note(node, frame.usable(result, f"the result of {function.__name__}()"), not in_prelude(function))


def _called_out(frame: Frame, function: Function, arguments: Sequence[Value]) -> Value:
    """A host routine's call of a function that brings its own C, and that may change any array it is given."""
    passed: list[ir.Expr] = []
    for each in arguments:
        if isinstance(each, View) and each.is_whole:
            frame.kit.flow.write(each.memory, each.type.kind)
            passed.append(each.memory)
        elif isinstance(each, ir.Expr):
            passed.append(each)
        else:
            raise Refusal(f"{function.__name__}() takes numbers and whole arrays, not {described(each)}")
    external = ir.Function(function.__name__, [], None, (), [], external=True)
    frame.code.emit(ir.Evaluate(ir.Call(external, tuple(passed), ir.BOOL)))
    return Known(None)


def _owner(method: Known) -> Value:
    owner = method.value.__self__
    return Known(owner, None if isinstance(owner, type) else method.path)


def _bound(
    function: Function, arguments: Sequence[Value], options: Mapping[str, Value]
) -> tuple[dict[str, Value], frozenset[str]]:
    """The value of each parameter, and the parameters that Python would hold in another type."""
    signature = _signature(function)
    try:
        given: dict[str, typing.Any] = signature.bind(*arguments, **options).arguments
    except TypeError as error:
        raise Refusal(f"{function.__name__}(): {error}") from None
    values, widened = {}, set()
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD and given.get(name):
            raise Refusal(f"{function.__name__}() takes **{name}; name each of its parameters")
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            value: Value = Items(given.get(name, ())) if parameter.kind is parameter.VAR_POSITIONAL else Known({})
        else:
            value = given[name] if name in given else from_python(parameter.default, name)
        values[name] = _as_declared(value, function, name)
        if values[name] is not value or name not in given:
            widened.add(name)
    return values, frozenset(widened)


def _as_declared(value: Value, function: Function, name: str) -> Value:
    """An int given for a float is a float, so it cannot wrap round."""
    kind = declared_kinds(function).get(name)
    return widen(value, ir.widest(kind, value.type.kind)) if kind and isinstance(value, ir.Expr) else value


@cache
def _signature(function: Function) -> inspect.Signature:
    return inspect.signature(function, follow_wrapped=False)


@cache
def declared_kinds(function: Function) -> dict[str, ir.Kind]:
    """Of the parameters and the result that are annotated as single numbers."""
    try:
        hints = {name: declared(hint) for name, hint in typing.get_type_hints(function).items()}
    except (NameError, TypeError):
        return {}
    return {name: hint.kind for name, hint in hints.items() if hint and hint.kind and not hint.is_array}


def run_body(kit: Kit, function: Function, given: Mapping[str, Value], calls: Calls, prefix: str = "") -> Frame:
    """Translate a function's statements, which leaves its returns to be written."""
    if function in kit.running:
        raise Refusal(f"{function.__name__}() calls itself, so it has no fixed cost; use a for loop")
    if function.__code__.co_flags & (inspect.CO_GENERATOR | inspect.CO_COROUTINE):
        raise Refusal(f"{function.__name__}() yields; return an array instead")
    frame = Frame(kit, function, calls, prefix)
    frame.first_argument = next(iter(given.values()), None)
    # All the arguments are named before any is given memory, so that none is written over.
    kit.flow.names |= {frame.key(name): value for name, value in given.items()}
    for name, value in given.items():
        if not (isinstance(value, ir.Var) and value.scope in ("local", "loop", "parameter")):
            kit.flow.bind(frame.key(name), value)
    kit.running.append(function)
    try:
        frame.block(frame.tree.body)
    finally:
        kit.running.pop()
    frame.exits += [Exit(path, Known(None), frame.tree, False) for path in kit.flow.ends()]
    return frame


def _inlined(kit: Kit, function: Function, given: Mapping[str, Value], widened: frozenset[str], calls: Calls) -> Value:
    flow, name, outside = kit.flow, function.__name__.strip("_"), set(kit.flow.names)
    region = Region(kit.code.variable(f"{name}_has_returned", ir.BOOL), [])
    with kit.code.into(region.body):
        frame = run_body(kit, function, given, calls, f"{name}_")
    kit.session.notes.widened |= {frame.key(each) for each in widened}
    kit.code.emit(region)
    key, paths = own_key(name), []
    in_loop = any(each.in_loop for each in frame.exits)
    for each in frame.exits:
        flow.resume(replace(each.path, names={x: value for x, value in each.path.names.items() if x in outside}))
        value = _as_declared(each.value, function, "return")
        if len(frame.exits) == 1 and not in_loop:
            return value
        with kit.code.into(each.path.tail):
            flow.bind(key, value)
            paths.append(flow.leave())
            kit.code.emit(region.exit)
    flow.join(paths, moving=key if in_loop else None)
    return flow.names.pop(key, FAILED)


@dataclass(frozen=True)
class Translated:
    function: ir.Function
    notes: Notes
    readings: list[Reading]


# A plain function does not depend on the stage that calls it, so all stages share one translation and one C function.
_translated: dict[object, Translated] = {}
_in_progress: set[Function] = set()


def _plain(
    function: Function, numbers: Sequence[ir.Expr], widened: frozenset[str], *, on_host: bool
) -> Translated | None:
    """None if it cannot stand alone, or has refusals, which inlining it will report."""
    key = function, on_host, widened, *(each.type for each in numbers)
    if key in _translated and still_true(_translated[key].readings):
        return _translated[key]
    if function in _in_progress:
        return None
    _in_progress.add(function)
    try:
        types = {name: each.type for name, each in zip(_signature(function).parameters, numbers, strict=True)}
        result = standalone(function, types, widened, on_host=on_host)
    finally:
        _in_progress.remove(function)
    if result.notes.refusals() or result.function.result is None:
        return None
    _translated[key] = result
    return result


def standalone(
    function: Function, types: Mapping[str, ir.Type], widened: frozenset[str] = frozenset(), *, on_host: bool
) -> Translated:
    """A C function that gives one number, or nothing."""
    parameters = {name: ir.Var(name, "parameter", each) for name, each in types.items()}
    lessons = Lessons(Fields(None, {}))
    while True:
        kit = new_kit(lessons, on_host=on_host)
        try:
            frame = run_body(kit, function, as_given(parameters), ())
            break
        except Restart:
            continue
    notes = kit.session.notes
    notes.widened |= {frame.key(each) for each in widened}
    values = [_as_declared(each.value, function, "return") for each in frame.exits]
    kinds = [each.type.kind for each in values if isinstance(each, ir.Expr)]
    result = ir.Type(ir.widest(*kinds)) if kinds else None
    for each, value in zip(frame.exits, values, strict=True):
        if isinstance(value, ir.Expr) and result:
            each.path.tail.append(ir.Return(widen(value, result.kind)))
        elif isinstance(value, Known) and value.value is None and not result:
            each.path.tail.append(ir.Return(None))
        elif value is not FAILED:
            place = frame.place(each.node)
            notes.refuse(place, f"{function.__name__}() gives {described(value)} here, where one number is needed")
    body, variables = tidy_names(finished(kit.code.draft)) if not notes.refusals() else ((), [])
    written = frozenset(memory.name for memory, _ in kit.flow.changes if memory in parameters.values())
    translated = ir.Function(function.__name__, list(parameters.values()), result, body, variables, written=written)
    return Translated(translated, notes, kit.session.readings)


def as_given(parameters: Mapping[str, ir.Var]) -> dict[str, Value]:
    return {name: View(each.type, each) if each.type.shape else each for name, each in parameters.items()}


def new_kit(lessons: Lessons, *, on_host: bool) -> Kit:
    return Kit(Session(lessons, on_host=on_host), prelude_call)


def prelude_call(function: Function, arguments: Sequence[ir.Expr]) -> ir.Call:
    names, kinds = list(_signature(function).parameters), declared_kinds(function)
    if len(names) != len(arguments):
        raise Refusal(f"{function.__name__}() takes {len(names)} argument(s) in the kernel subset")
    given = tuple(widen(each, kinds.get(name, each.type.kind)) for name, each in zip(names, arguments, strict=True))
    translated = _of_prelude(function, tuple(each.type for each in given))
    return ir.Call(translated, given, translated.result or ir.BOOL)


@cache
def _of_prelude(function: Function, types: tuple[ir.Type, ...]) -> ir.Function:
    named = dict(zip(_signature(function).parameters, types, strict=True))
    translated = standalone(function, named, on_host=False).function
    translated.library = True
    if function.__name__ in variants.HOST_BUILTINS:
        translated.host_builtin = function.__name__
    if on_host := variants.IN_FLOAT64.get(function):
        translated.in_float64 = (
            ir.Function(f"__builtin_{on_host}", [], translated.result, (), [], external=True)
            if isinstance(on_host, str)
            else _of_prelude(on_host, types)
        )
    if plain := variants.IN_FIXED_POINT.get(function):
        translated.in_fixed_point = _of_prelude(plain, types)
    return translated

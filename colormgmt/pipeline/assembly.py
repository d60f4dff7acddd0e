"""From a traced formula to the kernel's instructions: each once, in order, on a few registers."""

import struct
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .interpolation import LongTable, has_long_table
from .primitives import PRIMITIVES, Node

MAX_REGISTERS, MAX_INSTRUCTIONS = 64, 4096  # as in c/kernel.h


class Assembly(NamedTuple):
    """A place is a register, or MAX_REGISTERS plus a constant's index. Inputs come first."""

    constants: list[float]
    instructions: list[tuple[int, ...]]  # a primitive, the register that it sets, three places
    results: list[int]


class Step(NamedTuple):
    operation: str
    operands: tuple[int, ...]  # earlier steps
    value: bytes = b""  # packed, so that NaN equals itself, and 0 differs from -0


def assemble(results: Sequence[Node], inputs: int) -> Assembly | None:
    """The program; None if it is more than the kernel has room for."""
    if has_long_table(results):
        return None
    steps, ends = distinct_steps(results)
    steps = _fused(steps, ends)
    needed = set(ends)
    for index in reversed(range(len(steps))):
        needed.update(steps[index].operands if index in needed else ())
    uses = Counter([*ends, *(each for index in needed for each in steps[index].operands)])
    program, places = Assembly([], [], []), {}
    free = list(range(MAX_REGISTERS - 1, inputs - 1, -1))
    for index in sorted(needed):
        operation, operands, value = steps[index]
        if operation == "input":
            places[index] = int(struct.unpack("d", value)[0])
        elif operation == "constant":
            places[index] = MAX_REGISTERS + len(program.constants)
            program.constants.extend(struct.unpack("d", value))
        elif not free:
            return None
        else:
            places[index] = free.pop()  # before its operands are freed, so that none is its own
            given = [places[each] for each in (*operands, *operands[:1] * 2)[:3]]
            program.instructions.append((PRIMITIVES.index(operation), places[index], *given))
            uses.subtract(operands)
            done = {places[each] for each in operands if not uses[each]}
            free += sorted(place for place in done if inputs <= place < MAX_REGISTERS)
    program.results.extend(places[each] for each in ends)
    return (
        program
        if max(len(program.constants), len(program.instructions)) <= MAX_INSTRUCTIONS
        else None
    )


def distinct_steps(
    results: Sequence[Node], *, whole_tables: bool = False
) -> tuple[list[Step], list[int]]:
    """The distinct steps, each after its operands, and those that are the results.

    With `whole_tables`, a long table is one "interp" step, whose value is its points.
    """
    numbers: dict[Step, int] = {}
    known: dict[int, int] = {}  # by the id of a value
    waiting = list(reversed(results))
    while waiting:
        node = waiting[-1]
        table = node if whole_tables and isinstance(node, LongTable) else None
        given = node.operands if table is None else (table.x,)
        if later := [each for each in given if id(each) not in known]:
            waiting += reversed(later)
            continue
        waiting.pop()
        operands = tuple(known[id(each)] for each in given)
        if table is None:
            step = Step(node.operation, operands, struct.pack("d", node.value))
        else:
            step = Step("interp", operands, table.xs.tobytes() + table.ys.tobytes())
        known[id(node)] = numbers.setdefault(step, len(numbers))
    return list(numbers), [known[id(each)] for each in results]


def _fused(steps: list[Step], ends: list[int]) -> list[Step]:
    """The steps, with each product that is only added to something made one with that sum."""
    uses = Counter([*ends, *(each for step in steps for each in step.operands)])
    fused = list(steps)
    for index, (operation, operands, _) in enumerate(steps):
        for product, other in (operands, operands[::-1]) if operation == "add" else ():
            if steps[product].operation == "multiply" and uses[product] == 1:
                fused[index] = Step("multiply_add", (*steps[product].operands, other))
    return fused

"""What a formula's function did when it was traced, as plain data that NumPy can replay."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..colorimetry.numeric import Floats
from .assembly import Step, distinct_steps
from .interpolation import LongTable
from .primitives import COMPARISONS, Node


@dataclass(frozen=True)
class Graph:
    """A function of channels that no variable can change. Stored pickles name this class."""

    inputs: int
    steps: tuple[Step, ...] = field(repr=False)
    ends: tuple[int, ...]
    name: str = field(compare=False)

    def __call__(self, *channels: Any) -> list[Any]:
        last_uses = {each: at for at, step in enumerate(self.steps) for each in step.operands}
        values: dict[int, Any] = {}
        with np.errstate(all="ignore"):  # both sides of every choice are computed
            for at, step in enumerate(self.steps):
                values[at] = _value(step, [values[each] for each in step.operands], channels)
                for each in set(step.operands).difference(self.ends):
                    if last_uses[each] == at:
                        del values[each]
        return [values[end] for end in self.ends]

    def results(self) -> tuple[Node, ...]:
        """The nodes that it was made from."""
        nodes: list[Node] = []
        for step in self.steps:
            operands = [nodes[each] for each in step.operands]
            if step.operation == "interp":
                nodes.append(LongTable(operands[0], *_table(step)))
            else:
                nodes.append(Node(step.operation, *operands, value=_number(step)))
        return tuple(nodes[end] for end in self.ends)


def graph_of(results: Sequence[Node], inputs: int, name: str) -> Graph:
    """The function that gives these results."""
    steps, ends = distinct_steps(results, whole_tables=True)
    return Graph(inputs, tuple(steps), tuple(ends), name)


def _value(step: Step, operands: list[Any], channels: Sequence[Any]) -> Any:
    match step.operation:
        case "input":
            return channels[int(_number(step))]
        case "constant":
            return _number(step)
        case "interp":
            return np.interp(operands[0], *_table(step))
    value = getattr(np, step.operation)(*operands)
    return 1.0 * value if step.operation in COMPARISONS else value


def _number(step: Step) -> float:
    return float(struct.unpack("d", step.value)[0])


def _table(step: Step) -> tuple[Floats, Floats]:
    xs, ys = np.frombuffer(step.value).reshape(2, -1)
    return xs, ys

"""Count the instructions that the kernel runs on ARM, under qemu. It says nothing of time.

python benchmarks/arm.py    (needs qemu-aarch64, aarch64-linux-gnu-gcc, and Zig from PyPI)

Each job is written out as C, so that only the kernel runs under the emulator.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import colormgmt as cm
from colormgmt.pipeline import kernel_backend
from colormgmt.pipeline.tabulate import tabulate
from colormgmt.transform.core import stages_of
from common import Array, corpus_file, photograph, print_table

_KERNEL = Path(__file__).parent.parent / "colormgmt/pipeline/c"
_PIXELS = 256
_FLAGS = ("-O3", "-fno-trapping-math", "-fno-math-errno")
_GCC = ("aarch64-linux-gnu-gcc",)
_CLANG = (sys.executable, "-m", "ziglang", "cc", "-target", "aarch64-linux-gnu")
_BUILDS = {
    "GCC": _GCC,
    "GCC, no vectors": (*_GCC, "-fno-tree-vectorize"),
    "Clang": _CLANG,
    "Clang, no vectors": (*_CLANG, "-fno-vectorize", "-fno-slp-vectorize"),
}
_SAMPLES = {"B": "U8", "H": "U16", "f": "F32"}
_MAIN = """
int main(int count, char **words) {
    Job job = jobs[atoi(words[1])];
    job.count = atoi(words[2]);
    return count != 3 || run_portable(&job) != job.count;
}
"""


def main() -> None:
    works = dict(_workloads())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "jobs.c").write_text(_Source(folder).of(works.values()))
        _run(*_GCC, "-I", _KERNEL, "-c", folder / "jobs.c", "-o", folder / "jobs.o")
        columns = []
        for compiler in _BUILDS.values():
            kernel, program = folder / "kernel.o", folder / "program"
            _run(*compiler, *_FLAGS, "-c", _KERNEL / "portable.c", "-o", kernel)
            _run(*_GCC, "-static", folder / "jobs.o", kernel, "-lm", "-o", program)
            columns.append([_per_pixel(program, number) for number in range(len(works))])
    rows = zip(works, *columns, strict=True)
    print_table("ARM instructions for each pixel", ("Work", *_BUILDS), rows)


def _workloads() -> Iterator[tuple[str, tuple[cm.Transform, Array]]]:
    photo = np.ascontiguousarray(photograph()[700, 900 : 900 + 2 * _PIXELS])
    deep, reals = photo.astype(np.uint16) * 257, (photo / 255).astype(np.float32)
    press = corpus_file("profiles/US_Web_Coated_SWOP_CMYK.icc")
    for pixels in (photo, deep, reals):
        yield f"{pixels.dtype} Display P3 to sRGB", (cm.Transform("p3", "srgb"), pixels)
    yield "uint8 SWOP to sRGB", (cm.Transform(press, "srgb"), cm.convert(photo, "srgb", press))
    yield "uint8 sRGB to SWOP", (cm.Transform("srgb", press), photo)
    yield "uint16 PQ to sRGB, bt2390", (cm.Transform("rec2100-pq", "srgb", tone_map="bt2390"), deep)
    yield "float32 sRGB to OKLCh", (cm.Transform("srgb", "oklch"), reals)
    yield "uint8, compress", (cm.Transform("rec2020", "srgb", gamut_map="compress"), photo)


def _run(*words: object) -> None:
    subprocess.run(list(map(str, words)), check=True)


def _per_pixel(program: Path, number: int) -> int:
    """The difference between two runs, which leaves out all that is done once."""
    counts = []
    for pixels in (_PIXELS, 2 * _PIXELS):
        log = program.with_suffix(".log")
        tracing = ("-singlestep", "-d", "exec,nochain", "-D", log)
        _run("qemu-aarch64", "-cpu", "cortex-a72", *tracing, program, number, pixels)
        counts.append(log.read_bytes().count(b"\n"))
    return round((counts[1] - counts[0]) / _PIXELS)


class _Source:
    """C that holds jobs, as the binding would make them."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.lines = folder, ["#include <math.h>", "#include <stdlib.h>"]
        self.lines.append('#include "kernel.h"')

    def of(self, works: Any) -> str:
        jobs = ",\n".join(self._job(*each) for each in works)
        return "\n".join([*self.lines, f"static const Job jobs[] = {{{jobs}}};", _MAIN])

    def _array(self, array: Array) -> str:
        name = f"array{len(self.lines)}"
        array.tofile(path := self.folder / name)
        included = rf".data\n.balign 64\n{name}: .incbin \"{path}\"\n.text"
        self.lines.append(f'__asm__("{included}"); extern char {name}[];')
        return f"(void *){name}"

    def _job(self, transform: cm.Transform, pixels: Array) -> str:
        out = transform(pixels)
        plan = tabulate(stages_of(transform), pixels.dtype, out.dtype)
        program = kernel_backend.translate(plan, "portable")
        assert program is not None
        fields = {
            "source": self._pixels(pixels),
            "out": self._pixels(out),
            "limit": 65504,
            "decoders": _braced(map(self._array, program.decoders)),
            "encoders": _braced(map(self._array, program.encoders)),
            "mantissa_bits": program.mantissa_bits,
            "octaves": program.octaves,
            "op_count": len(program.ops),
            "ops": _braced(self._op(*each) for each in program.ops),
        }
        return _struct(fields)

    def _pixels(self, array: Array) -> str:
        sample = _SAMPLES[array.dtype.char]
        return _braced([self._array(array), sample, array.shape[1], *array.strides])

    def _op(self, name: str, sizes: tuple[int, ...], numbers: Array) -> str:
        fields: dict[str, object] = {"kind": name.upper(), "count": len(numbers)}
        fields["numbers"] = self._array(numbers)
        names = {
            "matrix": ("inputs", "outputs"),
            "clut": ("outputs", "tetrahedral"),
            "polyline": ("channel", "length", "mantissa_bits", "octaves"),
            "formula": ("channel", "inputs", "outputs"),
            "append": ("length", "inputs"),
            "while": ("length", "limit"),
        }
        fields |= zip(names.get(name, ("channel",)), sizes, strict=False)
        if name == "clut":
            fields |= {"inputs": len(sizes) - 2, "grid": _braced(sizes[2:])}
        if name == "formula":
            constants, results, code = np.split(numbers, np.cumsum(sizes[:1:-1]))
            fields["constants"] = self._array(np.repeat(constants, 32))
            fields["results"] = _braced(results.astype(int))
            fields |= {"code": self._array(code.astype(np.uint16)), "length": len(code) // 5}
        return _struct(fields)


def _braced(items: Any) -> str:
    return "{" + (", ".join(map(str, items)) or "0") + "}"


def _struct(fields: dict[str, object]) -> str:
    return _braced(f".{name} = {value}" for name, value in fields.items())


if __name__ == "__main__":
    main()

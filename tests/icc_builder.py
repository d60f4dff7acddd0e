"""Build ICC profiles from the standard's layouts, sharing no code with the package."""

import struct

import numpy as np

D50 = (0.9642, 1.0, 0.8249)
SRGB_COLORANTS = np.array(
    [[0.43604, 0.38511, 0.14305], [0.22248, 0.71690, 0.06062], [0.01392, 0.09707, 0.71391]]
)


def fixed(*numbers):
    return np.round(np.ravel(numbers) * 65536).astype(">i4").tobytes()


def codes(values, size):
    return np.round(np.clip(values, 0, 1) * (256**size - 1)).astype(f">u{size}").tobytes()


def padded(data):
    return data + bytes(-len(data) % 4)


def xyz(*numbers):
    return b"XYZ \0\0\0\0" + fixed(*numbers)


def curv(samples=()):
    return b"curv\0\0\0\0" + struct.pack(">I", len(samples)) + codes(samples, 2)


def gamma(exponent):
    return b"curv\0\0\0\0" + struct.pack(">IH", 1, round(exponent * 256))


def para(kind, *numbers):
    return b"para\0\0\0\0" + struct.pack(">H2x", kind) + fixed(*numbers)


def mluc(**texts):
    records, body = b"", b""
    for locale, text in texts.items():
        encoded = text.encode("utf-16-be")
        records += struct.pack(
            ">4sII", locale.encode(), len(encoded), 16 + 12 * len(texts) + len(body)
        )
        body += encoded
    return b"mluc\0\0\0\0" + struct.pack(">II", len(texts), 12) + records + body


def profile(tags, space="RGB", pcs="XYZ", kind="mntr", version=4, align=True):
    """`tags` is a dict, or a list of pairs so that a signature may repeat."""
    pairs = list(tags.items() if isinstance(tags, dict) else tags)
    table, body = b"", b""
    for name, content in pairs:
        table += struct.pack(
            ">4sII", name.encode(), 132 + 12 * len(pairs) + len(body), len(content)
        )
        body += padded(content) if align else content + b"\0"
    header = struct.pack(">I4xB3x", 132 + len(table) + len(body), version)
    header += (kind + space.ljust(4) + pcs.ljust(4)).encode() + bytes(12) + b"acsp" + bytes(28)
    return header + fixed(*D50) + bytes(48) + struct.pack(">I", len(pairs)) + table + body


def matrix_tags(curve=None, description="test"):
    tags = {"desc": mluc(enUS=description), "cprt": mluc(enUS="none"), "wtpt": xyz(*D50)}
    for channel, colorant in zip("rgb", SRGB_COLORANTS.T, strict=True):
        tags |= {f"{channel}XYZ": xyz(*colorant), f"{channel}TRC": curve or gamma(2.2)}
    return tags


def grid(function, points):
    axes = np.meshgrid(*(np.linspace(0, 1, count) for count in points), indexing="ij")
    return function(np.stack(axes, axis=-1))


def mft(size, table, bend=0.1):
    """A lut8 or lut16 tag, with gently bent curves on both sides."""
    inputs, outputs, length = table.ndim - 1, table.shape[-1], 256 if size == 1 else 40
    ramp = np.linspace(0, 1, length)
    head = b"mft%d\0\0\0\0" % size + bytes([inputs, outputs, len(table), 0]) + fixed(np.eye(3))
    head += struct.pack(">HH", length, length) * (size == 2)
    bent = codes(ramp + bend * ramp * (1 - ramp), size)
    return head + bent * inputs + codes(table, size) + codes(ramp, size) * outputs


def mab(kind, table, size=2):
    """An mAB or mBA tag with all five elements."""
    inputs, outputs = table.ndim - 1, table.shape[-1]
    device = inputs if kind == "mAB " else outputs
    parts = [
        padded(curv()) * 3,
        fixed(np.eye(3) * 0.98) + fixed(0.01, 0.01, 0.01),
        padded(para(3, 1.02, 1, 0, 0.95, 0.05)) * 3,
        padded(
            bytes(table.shape[:-1]).ljust(16, b"\0") + bytes([size, 0, 0, 0]) + codes(table, size)
        ),
        padded(curv([0, 0.27, 0.52, 0.77, 1])) * device,
    ]
    offsets = 32 + np.cumsum([0, *map(len, parts[:-1])])
    head = kind.encode() + bytes(4) + bytes([inputs, outputs, 0, 0]) + struct.pack(">5I", *offsets)
    return head + b"".join(parts)


def table_profile(layout="mft2", space="CMYK", pcs="Lab", version=2, both_ways=True):
    """A made-up but well-behaved device, whose three intents differ."""
    count = {"GRAY": 1, "CMYK": 4, "RGB": 3, "Lab": 3}.get(space) or int(space[0], 16)
    is_ink = space not in ("GRAY", "RGB", "Lab")
    mix = np.eye(3, count) * 0.5 + 0.5 / count if count > 2 else np.full((3, count), 1 / count)

    def to_pcs(device, floor):
        light = floor + (1 - floor) * ((1 - device if is_ink else device) @ mix.T)
        if pcs == "XYZ":
            return light**2 * D50 / 2
        r, g, b = np.moveaxis(light, -1, 0)
        return np.stack([(r + g + b) / 3, 0.502 + (r - g) / 2, 0.502 + (g - b) / 2], axis=-1)

    def from_pcs(value, floor):
        if pcs == "XYZ":
            light = np.sqrt(value * 2 / D50)
        else:
            first, a, b = np.moveaxis(value - (0, 0.502, 0.502), -1, 0)
            light = np.stack([first + a, first - a / 2 + b / 2, first - b], axis=-1)
        device = np.clip((light - floor) / (1 - floor), 0, 1) @ (mix / mix.sum(axis=0))
        return 1 - device if is_ink else device

    tags = {
        "desc": mluc(enUS=f"test {space}"),
        "cprt": mluc(enUS="none"),
        "wtpt": xyz(0.85, 0.88, 0.7),
    }
    for number, floor in enumerate((0.05, 0.12, 0.08)):
        points = [3 if count > 4 else 5] * count
        points[0] += layout == "mAB"  # only this type may have uneven grids
        there = grid(lambda device, floor=floor: to_pcs(device, floor), points)
        back = grid(lambda value, floor=floor: from_pcs(value, floor), [9] * 3)
        if layout == "mAB":
            pair = mab("mAB ", there), mab("mBA ", back, size=1)
        else:
            pair = mft(int(layout[-1]), there), mft(int(layout[-1]), back)
        tags |= dict(zip((f"A2B{number}", f"B2A{number}")[: 1 + both_ways], pair, strict=False))
    return profile(tags, space, pcs, "prtr", version)


def _placed(head, parts):
    """A head, a table of the parts' places, and the parts."""
    at, table = len(head) + 8 * len(parts), b""
    for part in parts:
        table += struct.pack(">II", at, len(part))
        at += len(part)
    return head + table + b"".join(parts)


def float_table(grid=True):
    """Three channels to three, with every kind of element and segment."""

    def reals(*numbers):
        return np.array(numbers, ">f4").tobytes()

    def formula(kind, *numbers):
        return b"parf" + struct.pack(">4xH2x", kind) + reals(*numbers)

    def curve(edges, *segments):
        return b"curf" + struct.pack(">4xH2x", len(segments)) + reals(*edges) + b"".join(segments)

    line, samples = formula(0, 1, 1, 0, 0), b"samf" + struct.pack(">4xI", 3) + reals(0.1, 0.5, 1)
    curves = [
        curve([0], line, formula(0, 2.2, 1, 0, 0)),
        curve([0, 1], line, samples, line),
        curve([0.5], formula(2, 0.2, 4, 1, 0, -0.2), formula(1, 1, 2, 1, 0.5, 0.2)),
    ]
    head = struct.pack(">4xHH", 3, 3)
    nodes = np.moveaxis(np.indices((3, 4, 2)), 0, -1) / (2, 3, 1)
    table = (
        b"clut"
        + head
        + bytes([3, 4, 2]).ljust(16, b"\0")
        + reals(*(nodes**2 + nodes[..., ::-1] / 9).ravel())
    )
    matrix = b"matf" + head + reals(0.4, 0.4, 0.1, 0.2, 0.7, 0.1, 0, 0.1, 0.7, 0.01, 0.02, 0.03)
    elements = [_placed(b"cvst" + head, curves), *[table] * grid, matrix]
    return _placed(b"mpet" + head + struct.pack(">I", len(elements)), elements)


def palette(colors):
    """A named-color profile of L*, a*, b* by name."""
    rows = b"".join(
        struct.pack(
            ">32s3H",
            name.encode(),
            round(lab[0] * 652.8),
            *((each + 128) * 256 for each in lab[1:]),
        )
        for name, lab in colors.items()
    )
    head = struct.pack(">4s8xII32s32s", b"ncl2", len(colors), 0, b"Ink ", b" C")
    return profile({"ncl2": head + rows}, "RGB", "Lab", "nmcl")

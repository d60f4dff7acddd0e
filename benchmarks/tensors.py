"""convert_tensor beside kornia, in megapixels a second of CPU time on one thread."""

import statistics
import time
from functools import partial

import kornia
import torch

import colormgmt as cm

SHAPE = (8, 3, 256, 256)
ROUNDS = 7

# Each has a source, a destination, options, and kornia's function for the same work.
WORK = {
    "sRGB to Lab": ("srgb", "lab-d65", {}, kornia.color.rgb_to_lab),
    "Lab to sRGB": ("lab-d65", "srgb", {}, partial(kornia.color.lab_to_rgb, clip=False)),
    "sRGB to HSV": ("srgb", "hsv", {}, kornia.color.rgb_to_hsv),
    "sRGB to OKLCh": ("srgb", "oklch", {}, None),
    "sRGB to CMYK, by table": ("srgb", "cmyk-coated", {}, None),
}


def forward(function, images):
    function(images)


def forward_and_backward(function, images):
    result = function(images.detach().requires_grad_())
    result.backward(torch.ones_like(result))


def speeds(step, functions, images):
    """The median speed of each function. They take turns, after one round to warm up."""
    seconds = [[] for _ in functions]
    for _ in range(ROUNDS + 1):
        for function, taken in zip(functions, seconds, strict=True):
            start = time.process_time()
            step(function, images)
            taken.append(time.process_time() - start)
    return [images[:, 0].numel() / 1e6 / statistics.median(taken[1:]) for taken in seconds]


def main():
    torch.set_num_threads(1)
    rgb = torch.rand(SHAPE, generator=torch.Generator().manual_seed(0))
    print("| Work | No gradient | kornia | Ratio | Forward and backward | kornia | Ratio |")
    print("|---|---|---|---|---|---|---|")
    for name, (source, destination, options, peer) in WORK.items():
        images = cm.convert_tensor(rgb, "srgb", source, channel_axis=1)
        spaces = {"source": source, "destination": destination}
        ours = partial(cm.convert_tensor, **spaces, channel_axis=1, threads=1, **options)
        cells = [name]
        for step in (forward, forward_and_backward):
            own, *others = speeds(step, [ours, peer] if peer else [ours], images)
            cells.append(f"{own:.3g}")
            cells += [f"{others[0]:.3g}", f"{own / others[0]:.1f}"] if peer else ["", ""]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

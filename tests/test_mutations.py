"""Seeded mutations and truncations. Any exception but ColorError fails the test."""

import random

import pytest

import fuzz

EDGES = [
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\x7f\xff\xff\xff",
    b"\x80\0\0\0",
    b"\0\0\0\1",
    b"\0\1\0\0",
]


def mutations(data, count):
    generator = random.Random(len(data))
    for _ in range(count):
        changed = bytearray(data)
        for _ in range(generator.choice([1, 1, 2, 6])):
            at = int(len(data) * generator.random() ** 2)  # structure lies mostly near the start
            if generator.random() < 0.5:
                changed[at] = generator.randrange(256)
            else:
                changed[at & ~3 : (at & ~3) + 4] = generator.choice(EDGES)
        yield bytes(
            changed[: generator.randrange(len(data))] if generator.random() < 0.15 else changed
        )


@pytest.mark.parametrize("seed", fuzz.profile_seeds(), ids=lambda seed: f"{len(seed)} bytes")
def test_profiles(seed):
    for data in mutations(seed, 120):
        fuzz.use_profile(data)


@pytest.mark.parametrize("seed", fuzz.image_seeds(), ids=lambda seed: f"{len(seed)} bytes")
def test_image_parsers(seed):
    for data in mutations(seed, 400):
        fuzz.parse_image(data)


@pytest.mark.parametrize("seed", fuzz.image_seeds(), ids=lambda seed: f"{len(seed)} bytes")
def test_image_conversions(seed):
    for data in mutations(seed, 50):
        fuzz.convert_image(data)

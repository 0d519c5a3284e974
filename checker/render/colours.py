"""A colour for each service, as far from the others as it can be, also to colour-blind readers."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

_FIRST = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#882255")
"""Those of Okabe and Ito but for their yellow, which is too pale for a line, and a dark red."""
_MOST = 64
_VISIONS = (
    # Linear RGB as seen with normal vision, protanopia and deuteranopia (Viénot et al., 1999).
    ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    ((0.1124, 0.8876, 0), (0.1124, 0.8876, 0), (0.004, -0.004, 1)),
    ((0.2928, 0.7072, 0), (0.2928, 0.7072, 0), (-0.0223, 0.0223, 1)),
)
_TO_XYZ = ((0.4339, 0.3762, 0.1899), (0.2126, 0.7152, 0.0722), (0.0177, 0.1095, 0.8728))
_TO_LAB = ((0, 116, 0), (500, -500, 0), (0, 200, -200))


def colours(names: Iterable[str]) -> dict[str, str]:
    return {
        name: _FIRST[i] if i < len(_FIRST) else _palette()[i % _MOST]
        for i, name in enumerate(names)
    }


def paler(colour: str) -> str:
    return "#" + "".join(f"{(level + 255) // 2:02x}" for level in bytes.fromhex(colour[1:]))


@cache
def _palette() -> list[str]:
    import numpy as np

    levels = [f"{level:02x}" for level in range(0, 256, 28)]
    options = [*_FIRST, *(f"#{r}{g}{b}" for r in levels for g in levels for b in levels)]
    linear = (np.array([list(bytes.fromhex(option[1:])) for option in options]) / 255) ** 2.2
    seen = np.stack([(linear @ np.array(vision).T).clip(0) for vision in _VISIONS])
    lab = np.cbrt(seen @ np.array(_TO_XYZ).T + 0.003) @ np.array(_TO_LAB).T
    lightness = lab[0, :, 0] - 16
    apart = np.where((lightness > 22) & (lightness < 74), np.inf, 0.0)
    chosen: list[str] = []
    for i in range(_MOST):
        best = i if i < len(_FIRST) else int(apart.argmax())
        chosen.append(options[best])
        apart = np.minimum(apart, np.linalg.norm(lab - lab[:, best, None], axis=2).min(axis=0))
    return chosen

"""The methods by name. Each is also a traffic method, which works on path flows.

A new one is a generator of iterates, as `tap.vi.settings` describes, and one entry here. The
command line imports this module for its help, so a method that needs SciPy imports it when it runs.
"""

from typing import NamedTuple

from tap.vi import methods
from tap.vi.methods import fw_vip, nag
from tap.vi.settings import Generator


class ViMethod(NamedTuple):
    """A generator of iterates, and what it takes.

    Attributes:
        iterates: The generator.
        options: Those of `step`, `zeta` and `inner` that it reads.
        needs_mu: Whether its theorem needs strong monotonicity, and so it reads μ.
        reads_lipschitz: Whether it has a use for L.
        accelerated: Whether it runs the FW-VIP loop, which keeps an average and reads `output`.
        projects: Whether it needs the set's projection.
        zeta_range: The values of ζ that it allows. The upper end is excluded.
    """

    iterates: Generator
    options: tuple[str, ...] = ()
    needs_mu: bool = False
    reads_lipschitz: bool = True
    accelerated: bool = False
    projects: bool = True
    zeta_range: tuple[float, float] = (0.0, 2.0)

    def reads(self, setting: str) -> bool:
        """Whether this field of `StepSettings` has any effect on the method."""
        implied = {
            "mu": self.needs_mu,
            "lipschitz": self.reads_lipschitz,
            "output": self.accelerated,
        }
        return implied.get(setting, setting in self.options)


REGISTRY = {
    "fw-vip-euclidean": ViMethod(
        fw_vip, ("inner",), needs_mu=True, accelerated=True, projects=False
    ),
    "pgd": ViMethod(methods.pgd, ("step",), needs_mu=True),
    "nag": ViMethod(nag, needs_mu=True, accelerated=True),
    "extragradient": ViMethod(methods.extragradient, ("step",)),
    "reflected": ViMethod(methods.reflected, ("step",)),
    "golden-ratio": ViMethod(methods.golden_ratio, ("step", "zeta"), zeta_range=(0.618, 1)),
    "adaptive-golden-ratio": ViMethod(
        methods.adaptive_golden_ratio,
        ("step", "zeta"),
        reads_lipschitz=False,
        zeta_range=(0.618, 1),
    ),
    "forward-backward": ViMethod(methods.forward_backward, ("step", "zeta"), needs_mu=True),
}
METHODS = tuple(REGISTRY)

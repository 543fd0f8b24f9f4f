"""What a model does about differences between units."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effects:
    """False if the model has none."""

    kind: str | None = None
    slopes: tuple[str, ...] = ()  # the columns of X whose coefficients vary over the units
    terms: tuple[str, ...] = ()  # the random terms of the formula that the model was fitted with

    def __bool__(self) -> bool:
        return self.kind is not None

    @property
    def is_random(self) -> bool:
        return self.kind == "random"

    @property
    def is_fixed(self) -> bool:
        return self.kind == "fixed"

    @property
    def text(self) -> str:
        """For the description of the model."""
        if self.is_random:
            return ", random slopes" if self.slopes else ", random intercepts"
        return ", fixed effects" if self.is_fixed else ""

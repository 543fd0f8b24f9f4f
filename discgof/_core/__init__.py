"""The compiled loops. They check shapes and nothing else, and run without the GIL."""

from importlib.util import find_spec

if find_spec(f"{__name__}.kernels") is None:
    raise ImportError(
        f"discgof is being imported from its source in {__path__[0]}, which has not been built. "
        "Leave that directory to use an installed copy, or build it there with: pip install -e ."
    )

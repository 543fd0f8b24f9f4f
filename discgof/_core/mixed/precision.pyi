from ..._types import Places

class Precision:
    def __init__(
        self, starts: Places, rows: Places, targets: Places, first_targets: Places, n_dense: int
    ) -> None: ...

"""The one place where time is read: from any container to numbered periods.

Each reading comes with the code that repeats it on the caller's own variable, for repairs. That
code is a template with ``{0}`` for the variable.
"""

from .clock import Clock, read_dates, read_time
from .dates import as_dates
from .gaps import hour_twice_remedy

__all__ = ["Clock", "as_dates", "hour_twice_remedy", "read_dates", "read_time"]

"""Everything about the stored formats of earlier releases.

Format 2 added sparse covariates, the time zones, periods and dates of an index, and the form of
the caller's data. Format 3 added a formula's columns, random terms, and what a repair's fit
remembers. Format 4 holds a sample's equations in one collection, and its terms as one value.
A field that an earlier format merely lacks gets its class's default.
"""

from .aliases import install_aliases
from .migrations import migrated

__all__ = ["install_aliases", "migrated"]

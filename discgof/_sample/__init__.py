"""The checked sample: whatever users pass becomes one `Sample`."""

from .candidates import Candidates, read_candidates
from .changes import Change, Changed, DoesNotApply, Reading, changed, offset_as_term
from .checking import check_counts, check_sample, rows_to_simulate
from .clusters import Clusters, check_clusters, read_clusters
from .common_rows import common_rows
from .coords import Coords, coordinate_names, read_coords
from .covariates import MOST_COLUMNS, Covariate, covariate_named, covariates_of, offered_covariates
from .formula import read_formula
from .groups import Groups, first_column, grouping_key, slope_places, with_slopes
from .intervals import SLACK, read_intervals
from .labels import period_label, period_name, row_label
from .model_frame import DataArguments, check_against, pair_rows
from .offered_groupings import OfferedGrouping, Role
from .origin import Origin
from .own_rows import OwnTable, recognised
from .parameters import Known, in_blocks
from .random_changes import with_own_terms
from .regressors import (
    Regressor,
    held,
    like_row,
    regressors_named,
    regressors_of,
    shifted_by,
    split_variables,
    stepped,
    with_slopes_of_x,
)
from .response import MAX_CATEGORIES, check_whole, numeric_labels
from .sample import Equation, Sample
from .scales import bins_along, ends_of, rows_along, standardised
from .smooths import note_short_cycles, require_smooths, unfolded, with_smooths
from .timeline import Rows, Timeline

__all__ = [
    "MAX_CATEGORIES",
    "MOST_COLUMNS",
    "SLACK",
    "Candidates",
    "Change",
    "Changed",
    "Clusters",
    "Coords",
    "Covariate",
    "DataArguments",
    "DoesNotApply",
    "Equation",
    "Groups",
    "Known",
    "OfferedGrouping",
    "Origin",
    "OwnTable",
    "Reading",
    "Regressor",
    "Role",
    "Rows",
    "Sample",
    "Timeline",
    "bins_along",
    "changed",
    "check_against",
    "check_clusters",
    "check_counts",
    "check_sample",
    "check_whole",
    "common_rows",
    "coordinate_names",
    "covariate_named",
    "covariates_of",
    "ends_of",
    "first_column",
    "grouping_key",
    "held",
    "in_blocks",
    "like_row",
    "note_short_cycles",
    "numeric_labels",
    "offered_covariates",
    "offset_as_term",
    "pair_rows",
    "period_label",
    "period_name",
    "read_candidates",
    "read_clusters",
    "read_coords",
    "read_formula",
    "read_intervals",
    "recognised",
    "regressors_named",
    "regressors_of",
    "require_smooths",
    "row_label",
    "rows_along",
    "rows_to_simulate",
    "shifted_by",
    "slope_places",
    "split_variables",
    "standardised",
    "stepped",
    "unfolded",
    "with_own_terms",
    "with_slopes",
    "with_slopes_of_x",
    "with_smooths",
]

"""When each covariate is read: how many periods before a cohort's start."""

from collections.abc import Iterator, Mapping, Sequence

from dynsel.errors import PanelError, in_words, suggestion
from dynsel.panel.roles import Dating
from dynsel.panel.unit_columns import Covariate
from dynsel.runtime.validation import counts_of

UNSAID = (1,)  # the period before the start, which no treatment can have changed


def covariate_dates(dating: Dating, names: Sequence[str]) -> dict[str, tuple[int, ...]]:
    """The lags of those of the covariates whose dating is given."""
    if dating is None:
        return {}
    if not isinstance(dating, Mapping):
        return dict.fromkeys(names, counts_of("covariate_lags", dating, least=0))
    for name in dating:
        if name not in names:
            fix = suggestion(name, names) if names else "Add it to `covariates`."
            raise PanelError(f"`covariate_lags` names {name!r}, which is no covariate. {fix}")
    return {name: counts_of("covariate_lags", lags, least=0) for name, lags in dating.items()}


def refuse_treated_values(dates: Mapping[str, Sequence[int]], *columns: str | None) -> None:
    """`columns` are those that treatment changes by definition."""
    for name in filter(None, columns):
        if name in dates and 0 in dates[name]:
            raise PanelError(
                f"`covariate_lags` reads {name!r} in the period of adoption, when treatment has "
                "changed it already. Give that column a lag of 1 or more."
            )


def dated(covariate: Covariate, dates: Mapping[str, tuple[int, ...]]) -> Covariate:
    """One that never changes is read once, since a second lag would only repeat it."""
    lags = dates.get(covariate.name, UNSAID)
    return covariate._replace(lags=lags if len(lags) == 1 or covariate.changes() else lags[:1])


def undated_warnings(covariates: Sequence[Covariate], dates: Mapping[str, object]) -> Iterator[str]:
    if names := [repr(c.name) for c in covariates if c.name not in dates and c.changes()]:
        subject = "covariate {} changes" if len(names) == 1 else "covariates {} change"
        yield (
            f"The {subject.format(in_words(names))} over time, and `covariate_lags` does not say "
            "which period counts, so the one before a cohort starts was used. Set it to 0 for a "
            "covariate that is set before adoption is decided, as in the paper, and to 1 if "
            "treatment could change it in the period of adoption. The wrong choice biases the "
            "estimate."
        )

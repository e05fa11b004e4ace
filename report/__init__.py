"""Figures, the HTML report and exports."""

from typing import TYPE_CHECKING

from ..data._lazy import lazy_names

if TYPE_CHECKING:
    from ._backcalc import write_back_calculation as write_back_calculation
    from ._campaign_figures import campaign_figures as campaign_figures
    from ._campaign_figures import save_figures as save_figures
    from ._campaign_page import write_report as write_report
    from ._comparison import compare as compare
    from ._comparison_page import write_comparison as write_comparison
    from ._ecdc import write_ecdc_results as write_ecdc_results
    from ._export import export as export
    from ._matrices import write_matrices as write_matrices
    from ._projection import write_projection as write_projection
    from ._transmission import write_transmission as write_transmission

_HOMES = {
    "_backcalc": ["write_back_calculation"],
    "_campaign_figures": ["campaign_figures", "save_figures"],
    "_campaign_page": ["write_report"],
    "_comparison": ["compare"],
    "_comparison_page": ["write_comparison"],
    "_ecdc": ["write_ecdc_results"],
    "_export": ["export"],
    "_matrices": ["write_matrices"],
    "_projection": ["write_projection"],
    "_transmission": ["write_transmission"],
}
__all__ = [name for names in _HOMES.values() for name in names]
__getattr__ = lazy_names(__name__, _HOMES)

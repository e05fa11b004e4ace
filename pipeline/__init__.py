"""Campaigns: write one, run or resume it, and read its results."""

from typing import TYPE_CHECKING

from ..data._lazy import lazy_names

if TYPE_CHECKING:
    from ._campaign import Campaign as Campaign
    from ._campaign import Populations as Populations
    from ._check import Findings as Findings
    from ._check import check as check
    from ._cost import Cost as Cost
    from ._cost import estimate_cost as estimate_cost
    from ._ecdc import estimate_incidence as estimate_incidence
    from ._ecdc import estimate_london as estimate_london
    from ._init import init_campaign as init_campaign
    from ._loading import load_campaign as load_campaign
    from ._posterior import open_posterior as open_posterior
    from ._progress import Progress as Progress
    from ._projection import Projection as Projection
    from ._projection import project as project
    from ._run import resume_campaign as resume_campaign
    from ._run import run_campaign as run_campaign
    from ._sensitivity import Variant as Variant
    from ._sensitivity import sensitivity as sensitivity
    from ._single_run import Run as Run
    from ._single_run import replay as replay
    from ._single_run import simulate as simulate
    from ._status import Status as Status
    from ._status import campaign_status as campaign_status
    from ._submit import cancel_campaign as cancel_campaign
    from ._submit import job_scripts as job_scripts
    from ._submit import submit_campaign as submit_campaign
    from ._summary import open_summary as open_summary
    from ._transmission import Transmission as Transmission
    from ._transmission import run_transmission as run_transmission

# A worker needs none of these, and would start a second later with them.
_HOMES = {
    "_campaign": ["Campaign", "Populations"],
    "_check": ["Findings", "check"],
    "_cost": ["Cost", "estimate_cost"],
    "_ecdc": ["estimate_incidence", "estimate_london"],
    "_init": ["init_campaign"],
    "_loading": ["load_campaign"],
    "_posterior": ["open_posterior"],
    "_progress": ["Progress"],
    "_projection": ["Projection", "project"],
    "_run": ["resume_campaign", "run_campaign"],
    "_sensitivity": ["Variant", "sensitivity"],
    "_single_run": ["Run", "replay", "simulate"],
    "_status": ["Status", "campaign_status"],
    "_submit": ["cancel_campaign", "job_scripts", "submit_campaign"],
    "_summary": ["open_summary"],
    "_transmission": ["Transmission", "run_transmission"],
}
__all__ = [name for names in _HOMES.values() for name in names]
__getattr__ = lazy_names(__name__, _HOMES)

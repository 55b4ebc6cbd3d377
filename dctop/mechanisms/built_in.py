"""The mechanisms that come with dctop, and their phases."""

from agents.amender import Amender
from agents.bidder import Bidder
from broadcast.mechanism import Mechanism, Phase
from broadcast.messages import AMENDMENTS, BUNDLES
from dctop.mechanisms.declarations import BLIND, DECLARATIONS
from dctop.mechanisms.taxes import CLARKE, COMPENSATION
from regulator.amendments import AmendmentReferee
from regulator.bundles import BundleReferee
from regulator.oversight import AmendmentOverseer, Overseer


class BundlePhase(Phase):
    """The paper's phase, for a mechanism of your own: rounds of TACo on whole bundles."""

    def __init__(self) -> None:
        super().__init__(BundleReferee, centre=Bidder, regulator=Overseer)


class AmendmentPhase(Phase):
    """The phase in which centres auction small changes to the plan that the last phase left."""

    def __init__(self) -> None:
        super().__init__(AmendmentReferee, centre=Amender, regulator=AmendmentOverseer)


MECHANISMS = {
    each.name: each
    for each in (
        Mechanism("bundles", [BundlePhase()]),
        Mechanism("amend", [BundlePhase(), AmendmentPhase()]),
        Mechanism("declare", [BLIND, DECLARATIONS]),
        Mechanism("clarke", [BLIND, CLARKE]),
        Mechanism("compensate", [BLIND, COMPENSATION]),
    )
}
# The phases that a policy rules. Results and reports show these in more detail than any other.
OVERSEEN_PHASES = BUNDLES, AMENDMENTS

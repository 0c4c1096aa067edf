"""The public record of submissions, and the route by which a sender reverts its own."""

from cdc_ld.web.views.submissions import reverting
from cdc_ld.web.views.submissions.pages import blueprint

blueprint.register_blueprint(reverting.blueprint)

__all__ = ["blueprint"]

"""The FHIR R4 service under /fhir."""

from flask import Blueprint

from cdc_ld.web.fhir import capabilities, cors, exchange, operations, reading, submitting

blueprint = Blueprint("fhir", __name__, url_prefix=exchange.PATH)
blueprint.before_app_request(cors.answer_preflight)
blueprint.before_app_request(exchange.use_json_errors)
blueprint.before_request(exchange.require_json)
blueprint.after_app_request(exchange.error_as_outcome)
blueprint.after_app_request(cors.allow_other_origins)
for _part in (capabilities, reading, operations, submitting):
    blueprint.register_blueprint(_part.blueprint)

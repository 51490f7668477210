"""Check that a stage follows the rules of `wearlab.stages.protocol`."""

from wearlab.stages.conformance.checks import check_settings, check_stage

__all__ = ["check_settings", "check_stage"]

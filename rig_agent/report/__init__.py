"""The report that a lab hands in: one content, rendered as HTML or as PDF."""

from rig_agent.report.analysis import Request
from rig_agent.report.compose import Kind, campaign_report, compose, render

__all__ = ["Kind", "Request", "campaign_report", "compose", "render"]

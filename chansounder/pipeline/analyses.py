"""The analyses that `process` runs, in the order of their sections. Each sees the findings of those before it."""

from chansounder.pipeline.results import Analysis

ANALYSES: tuple[Analysis, ...] = ()

"""The analyses that `process` runs, in the order of their sections. Each sees the findings of those before it."""

from chansounder.analysis.across.arrivals import ARRIVALS
from chansounder.analysis.across.comparison import COMPARISON
from chansounder.analysis.across.distributions import DISTRIBUTIONS
from chansounder.analysis.across.life_statistics import LIFE_STATISTICS
from chansounder.analysis.across.overlays import OVERLAYS
from chansounder.analysis.array.lives import LIVES
from chansounder.analysis.array.maps import MAPS
from chansounder.analysis.array.scatterers import SCATTERERS
from chansounder.analysis.channel.clusters import CLUSTERS
from chansounder.analysis.channel.correlation import CORRELATION
from chansounder.analysis.channel.fading import FADING
from chansounder.analysis.channel.spectra import SPECTRA
from chansounder.analysis.checks import CHECKS
from chansounder.analysis.link.capacity import CAPACITY
from chansounder.analysis.link.line_of_sight import LINE_OF_SIGHT
from chansounder.analysis.link.path_loss import PATH_LOSS, PATH_LOSS_FIT
from chansounder.analysis.modelling.models import MODELS
from chansounder.analysis.rotated.directional import DIRECTIONAL
from chansounder.pipeline.outside_analysis import adopt
from chansounder.results.findings import Analysis
from drivers.core.registry import Registry

_BUILT_IN = (
    COMPARISON,
    OVERLAYS,
    DIRECTIONAL,
    FADING,
    SPECTRA,
    CLUSTERS,
    LINE_OF_SIGHT,
    PATH_LOSS,
    PATH_LOSS_FIT,
    CHECKS,
    CAPACITY,
    CORRELATION,
    MAPS,
    LIVES,
    SCATTERERS,
    MODELS,
    DISTRIBUTIONS,
    ARRIVALS,
    LIFE_STATISTICS,
)


ANALYSES = Registry[Analysis]("analysis", {analysis.name: analysis for analysis in _BUILT_IN}, adopt)

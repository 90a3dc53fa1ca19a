"""The analyses that `process` runs, in the order of their sections. Each sees the findings of those before it."""

from chansounder.analysis.arrivals import ARRIVALS
from chansounder.analysis.capacity import CAPACITY
from chansounder.analysis.checks import CHECKS
from chansounder.analysis.clusters import CLUSTERS
from chansounder.analysis.comparison import COMPARISON
from chansounder.analysis.correlation import CORRELATION
from chansounder.analysis.directional import DIRECTIONAL
from chansounder.analysis.distributions import DISTRIBUTIONS
from chansounder.analysis.fading import FADING
from chansounder.analysis.life_statistics import LIFE_STATISTICS
from chansounder.analysis.line_of_sight import LINE_OF_SIGHT
from chansounder.analysis.lives import LIVES
from chansounder.analysis.maps import MAPS
from chansounder.analysis.models import MODELS
from chansounder.analysis.overlays import OVERLAYS
from chansounder.analysis.path_loss import PATH_LOSS, PATH_LOSS_FIT
from chansounder.analysis.scatterers import SCATTERERS
from chansounder.analysis.spectra import SPECTRA
from chansounder.pipeline.results import Analysis

ANALYSES: tuple[Analysis, ...] = (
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

"""The codes of what `process` and its analyses can warn of."""

from processing.base.notices import Code, error, note, warning


class ProcessCode(Code):
    """Processing captures."""

    INPUT_LEFT_OUT = error("One of several inputs could not be used.", "Mend it, or move it away.")
    CAMPAIGN_NOT_APPLIED = warning("Part of the campaign does not apply to a capture.", "Check its sites and bands.")
    FLAGGED_LEFT_OUT = note("Flagged sweeps were left out.", "`--flagged keep` takes them in.")
    FLAGGED_KEPT = warning("Flagged sweeps were kept, as asked.", "`--flagged drop` leaves them out.")
    ALL_FLAGGED = warning("Every sweep is flagged.", "Remove the cause of the flags, and measure again.")
    NO_PHASE = note("The sweeps hold no phase, so there are no paths.", "Import complex sweeps.")
    PEAKS_ONLY = note("Paths are peaks of power, no finer than the beam.", "Give the pattern, and keep phase.")
    POSE_BY_POSE = note("Phase does not carry over between poses, so each is a window.")
    WINDOW_MISFIT = warning("The window does not fit, so the capture was taken whole.", "Choose another window.")
    NO_WINDOW = note("`stride` and `slide` have no effect without a window.", "Set `window`.")
    FACING_AWAY = warning("The antenna faces away from the array's front.", "Check `front` and `pointing`.")


class AnalysisCode(Code):
    """Analysing paths."""

    SKIPPED = note("An analysis does not apply to this capture.")
    FAILED = error("An analysis or a figure failed unexpectedly.", "Report it with the log.")
    FIGURE_IN_DOUBT = warning("An independent estimate contradicts a key figure.", "Look at the residual.")
    WIDE_SPACING = warning("The positions are over half a wavelength apart.", "Measure with a smaller step.")
    NOISE_LIMITED = warning("Noise cuts the dynamic range short.", "Set `--dynamic-range` to what all captures reach.")
    DIRECT_PATH_WRAPPED = warning("The direct path is longer than the delay range.", "Use more points.")
    PATH_TOO_EARLY = warning("A path is earlier than the site allows.", "Use more points, or check the site.")
    PATH_NEAR_RANGE_END = warning("Paths reach the end of the delay range.", "Use more points.")
    SOURCE_BEHIND = warning("The fixed antenna lies behind the array.", "Report the other side with `--front`.")
    LOSS_TOO_LOW = warning("The path loss is far below free space's.", "Check the attenuator, gains and site.")
    SPARSE_POINTINGS = warning("The pointings are too far apart to sum their power.", "Step by a beamwidth or less.")
    POINTINGS_MISSING = warning("The grid of pointings has gaps.", "Measure the missing pointings.")
    PARTIAL_CIRCLE = warning("The scan does not go all round in azimuth.", "Scan the full circle.")
    STRONGEST_AT_EDGE = warning("The strongest pointing is on the scan's edge.", "Widen the scan on that side.")
    SOURCE_OUTSIDE_SCAN = warning("The other antenna lies outside the scan.", "Widen the scan to take it in.")

"""The codes of what planning, a run, an import and a stored capture can warn of."""

from processing.base.notices import Code, error, note, warning


class PlanCode(Code):
    """Checking a campaign."""

    WIDE_SPACING = warning("The positions are over half a wavelength apart.", "Use a smaller step.")
    SHORT_DELAY_RANGE = warning("Echoes will last longer than the delay range.", "Use more points.")
    CENTERS_DIFFER = warning("The bands' scans have different centres.", "Give them one `center`.")
    NO_OVERSHOOT = warning("The limits leave no room to take up backlash.", "Widen the limits or move the scan.")
    COLUMNS_IGNORED = note("The table of poses has columns that are not understood.", "Check their headings.")
    BEYOND_SPECIFICATION = warning("The band lies beyond the analyser's specified range.", "Lower the band's top.")
    BANDWIDTH_ROUNDED = note("The analyser has no filter of this IF bandwidth.", "Choose one that it offers.")
    POWER_MAY_NOT_LEVEL = warning("A synthesizer may not reach the power asked for.", "Lower the power.")
    IMPORT_ONLY = note("The campaign has no synthesizers, so it cannot measure.", "Add them, or import recordings.")
    RECEIVER_MISSING = warning("The receiver's plug-in is not usable.", "Install it, or name it with `--plugin`.")
    ONE_ANTENNA_TIMING = warning("One antenna can hardly tell timing from the channel.", "Use a trigger or an array.")
    SIMULATED_MATRIX = warning("The array's calibration comes from simulated captures.", "Measure it on the bench.")


class RunCode(Code):
    """Measuring."""

    INSTRUMENT_REMARK = note("An instrument rounded a setting or lacks a check.", "See that the run can do with that.")
    STAGE_NOT_HOMED = warning("The positioner's zero is not known for sure.", "Run `chansounder home`.")
    NOBODY_WAITED_FOR = warning("`--yes` is set, but the run needs an operator.", "Run it without `--yes`.")
    FOLDER_SIMULATED = warning("The folder already holds this campaign's simulated sweeps.", "Choose another folder.")
    WEAK_FIRST_SWEEP = warning("The first sweep is at the noise floor.", "Check that both antennas are connected.")
    RETRYING = note("An instrument had a passing fault, and is tried again.", "If it recurs, check its connection.")
    REFERENCE_CHANGED = warning("The reference position differed on resuming.", "Measure the capture again.")
    INSTRUMENT_CHANGED = warning("The run was resumed with another instrument.", "Calibrate again.")
    NOT_MADE_SAFE = error("RF could not be turned off, or the positioner stopped.", "Do so by hand at once.")


class ImportCode(Code):
    """Importing."""

    FILES_LEFT_OUT = warning("Files that may be sweeps were not taken.", "Name them, if they are wanted.")
    COLUMNS_IGNORED = note("Columns or variables were not understood.", "Say what they mean with `--columns`.")
    POSE_AMBIGUOUS = warning("Several comments give the same axis.", "Ignore all but one with `--columns`.")
    NUMBERING_GAPS = warning("The files' numbers have gaps, so poses may be shifted.", "Look for the missing files.")
    BAND_DIFFERS = warning("The sweeps do not span the campaign's band.", "Check the campaign and `--band`.")
    UNEVEN_FREQUENCIES = warning("The frequencies are not evenly spaced.", "Look for missing rows.")
    WIDE_SPACING = warning("The positions are too far apart for directions.", "Check their unit.")


class CaptureCode(Code):
    """The state of a capture."""

    PARTIAL = warning("The capture lacks some of its poses.", "Carry on with `chansounder run --resume`.")
    TORN_SWEEPS = warning("Sweeps fail their checksum, and are left out.", "Measure them with `--resume`.")
    UNCALIBRATED = warning("No back-to-back calibration was applied.", "Give `--thru`, unless the sweeps had one.")
    FLAGGED_SWEEPS = warning("Sweeps are flagged as unsound.", "Set `health.remeasure`, or leave them out.")
    REMEASURED = note("Flagged poses were measured again.")
    VISITS_DISTURBED = warning("Visits to the reference position were disturbed.", "Keep away, and visit more often.")
    DRIFT_UNMEASURED = warning("The reference position is too weak to show drift.", "Move `health.reference`.")
    DRIFTED = note("The reference position drifted during the scan.", "Keep drift correction on.")
    DRIFT_TOO_FAST = warning("The drift was too fast to correct in full.", "Warm the bench up, and visit more often.")

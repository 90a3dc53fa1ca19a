"""Instrument faults, sorted by what the scheduler may do about them. Messages name the instrument and the cause."""


class InstrumentError(Exception):
    """Anything that went wrong with an instrument."""


class PassingFault(InstrumentError):
    """Reconnecting, setting up again and repeating the point is safe, and may well cure it."""


class StoppingFault(InstrumentError):
    """Somebody has to look at the bench before anything moves or radiates again."""


class SettingRefused(StoppingFault):
    """The instrument cannot do what the campaign asks, or is not the model that it names: bad input."""

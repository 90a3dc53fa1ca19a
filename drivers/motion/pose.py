"""Where the moving antenna is, and the capability of taking it there."""

from typing import Literal, NamedTuple, Protocol, get_args

Axis = Literal["x", "y", "z", "azimuth", "zenith"]
AXES: tuple[Axis, ...] = get_args(Axis)
LINEAR_AXES = AXES[:3]


class Pose(NamedTuple):
    """Stage coordinates. Azimuth is not wrapped, since -180 and 180 wind the cable differently.

    The defaults are the values of the axes that a bench lacks.
    """

    x_m: float = 0.0
    y_m: float = 0.0
    z_m: float = 0.0
    azimuth_deg: float = 0.0
    zenith_deg: float = 90.0


class Positioner(Protocol):
    def connect(self) -> dict[str, str]:
        """Open the links and return each controller's identity, by name. Nothing moves."""

    def cautions(self) -> list[str]:
        """Once connected: reasons why coordinates may not mean what they did in an earlier run."""

    def establish(self) -> None:
        """Make the position trustworthy before the first move of a run, by homing unless the campaign forbids it."""

    def recover(self) -> None:
        """After a passing fault: reconnect, come to rest, and establish the position again if it may be lost."""

    def start_move(self, pose: Pose) -> None:
        """Set off, and return at once."""

    def wait(self) -> Pose:
        """Block until at rest and settled. Return the pose read back, or raise if it is not the one commanded.

        Called again, it only checks that the stage has stayed there, as `start_move` does too.
        """

    def stop(self) -> None:
        """Bring every axis that still answers to rest, from any state. Raises, after trying all, if one does not."""

    def close(self) -> None:
        """Release the ports. Never raises."""

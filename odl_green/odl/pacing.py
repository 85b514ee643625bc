"""How much to write at once, and how soon to look for it, learnt from how fast the controller answers."""

_WINDOW_S = 2.0
_FEWEST, _MOST = 100, 5000
_SOONEST_S, _LATEST_S = 0.05, 0.5


class WriteWindow:
    def __init__(self) -> None:
        self.window = 500
        """The writes that the controller takes about two seconds to store, deliver and confirm."""
        self.lag_s = _SOONEST_S
        """From storing them until the first look at the switches."""

    def note_window(self, writes: int, seconds: float) -> None:
        """It at most doubles or halves. A few quick writes say nothing of how many more would do."""
        factor = min(max(_WINDOW_S / max(seconds, 1e-3), 0.5), 2)
        if factor < 1 or 2 * writes >= self.window:
            self.window = min(max(round(self.window * factor), _FEWEST), _MOST)

    def note_first_look(self, in_time: bool) -> None:
        self.lag_s = min(max(self.lag_s * (0.95 if in_time else 1.5), _SOONEST_S), _LATEST_S)

"""One of the two streams of frames, to measure what fusing them gains."""

from collections.abc import Sequence

from wearlab.datasets.errors import unknown_name
from wearlab.datasets.recording import Channel
from wearlab.stages.features.frames import FrameStreams, Sequences
from wearlab.stages.lengths import Length
from wearlab.stages.protocol import Stateless, Windows


class OneStream(Stateless):
    """Extract only the EMG or the acceleration stream of `FrameStreams`: the baselines of Cheng 2013, IV-C.

    Parameters
    ----------
    stream : {"emg", "acc"}, default="emg"
        Which stream to keep. The recording must have both kinds of channel.
    frame, overlap, lpc_order, acc_points, log_emg : optional
        As in `FrameStreams`.
    rate_hz, channels : optional
        Filled in by the runner.
    """

    gives = ("sequences",)
    needs_kinds = FrameStreams.needs_kinds

    def __init__(
        self,
        stream: str = "emg",
        frame: Length = "256ms",
        overlap: float = 0.5,
        lpc_order: int = 4,
        acc_points: int = 32,
        log_emg: bool = True,
        rate_hz: float | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.stream = stream
        self.frame = frame
        self.overlap = overlap
        self.lpc_order = lpc_order
        self.acc_points = acc_points
        self.log_emg = log_emg
        self.rate_hz = rate_hz
        self.channels = channels

    def transform(self, windows: Windows) -> Sequences:
        if self.stream not in self.needs_kinds:
            raise unknown_name("features.stream", self.stream, self.needs_kinds)
        settings = self.get_params()
        del settings["stream"]
        both = FrameStreams(**settings).transform(windows)
        n_acc_features = self.acc_points * sum(channel.kind == "acc" for channel in self.channels or ())
        return both[..., -n_acc_features:] if self.stream == "acc" else both[..., :-n_acc_features]

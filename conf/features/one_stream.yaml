# Only the EMG or only the ACC stream of frame_streams (Cheng 2013)
defaults:
  - frame_streams
  - _self_

_target_: wearlab.stages.features.one_stream.OneStream
stream: emg # or acc

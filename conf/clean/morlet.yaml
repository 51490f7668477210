# The Morlet wavelet envelope of EMG, after the STFT filter
defaults: [stft, _self_]
morlet:
  _target_: wearlab.stages.clean.time_frequency.MorletEnvelope
  low_hz: 74
  high_hz: 194
  kinds: [emg]

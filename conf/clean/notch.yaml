# Remove mains hum and its harmonics from the EMG channels; set mains_hz to 50 or 60
defaults: [fill_gaps, _self_]
notch:
  _target_: wearlab.stages.clean.notch.Notch
  mains_hz: 50
  harmonics: 3
  width_hz: 2
  kinds: [emg]

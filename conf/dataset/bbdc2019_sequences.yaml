# @package _global_
# Each subject's bbdc2019 clips, joined end to end in a random order, with timed labels
dataset:
  _target_: wearlab.datasets.sequences.JoinedSequences
  clips:
    _target_: wearlab.datasets.public.bbdc2019.Bbdc2019
    url: null
  clips_per_sequence: 20
  seed: ${seed}

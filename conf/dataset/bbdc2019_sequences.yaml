# @package _global_
# Joined, not recorded so: each subject's bbdc2019 clips end to end in a seeded order, with timed labels
dataset:
  _target_: wearlab.datasets.sequences.JoinedSequences
  clips:
    _target_: wearlab.datasets.public.bbdc2019.Bbdc2019
    url: null
  clips_per_sequence: 20
  seed: ${seed}

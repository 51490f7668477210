# Interpolate over short runs of missing samples
fill_gaps:
  _target_: wearlab.stages.clean.gaps.FillGaps
  max_gap: 1s

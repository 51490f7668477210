# Another part of the same image: test on each block, and train beyond a gap around it
_target_: wearlab.pipeline.evaluation.spatial.Blocks
rows: 2
columns: 2
gap_px: 16

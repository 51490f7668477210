# Spatial block cross-validation, for another part of the same image: train beyond a gap around each block
_target_: wearlab.pipeline.evaluation.spatial.Blocks
rows: 2
columns: 2
gap_px: 16

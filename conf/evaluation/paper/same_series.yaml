# Resubstitution, which leaks: test on the recordings that were trained on
_target_: wearlab.pipeline.evaluation.splitters.SameSeries

# Leaks: tests on the series that it trained on
_target_: wearlab.pipeline.evaluation.splitters.SameSeries

# k features drawn at random, as a baseline
_target_: wearlab.stages.select.at_random.RandomFeatures
k: 30

# Search window sizes and positions for the movement with the largest SVM margin
_target_: wearlab.stages.decode.movement.MovementSearch
subset: 63 # 1 to 63: one bit each for mean, max, std, peak_to_peak, rms, correlation. Or a list of names
sub_intervals: 4
size_step: 150ms
shift: 100ms
shortest: null # null: from the training movements
longest: null
C: 10.0
revisit: true # also search the time that was skipped before each movement found
background: true # also learn what a badly placed window looks like

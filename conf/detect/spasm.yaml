# Rhythmic bursts of EMG, and the muscle that began them; it needs no training
_target_: wearlab.stages.detect.spasm.Spasm
rhythm: true # a region must also hold evenly spaced bursts
low_hz: 74 # the band of the envelope
high_hz: 194
threshold: 1.0 # of the log-sum distance, with each envelope in units of its level at rest
least_positives: 15 # distances above the threshold, of about 40, that make a second active
piece_s: 300 # the level at rest is measured anew in each block of this length
slowest_hz: 4 # bursts a second
fastest_hz: 12
least_evidence: 4.0 # each silence between two bursts gives up to 2
positives: null # the labels of true spasms, if they do not begin with "spasm"

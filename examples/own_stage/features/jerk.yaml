# Each channel's mean, and how fast it changes
_target_: jerk.Jerk
percentiles: [50, 90]

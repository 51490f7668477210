# Measures next where two fitted models differ most
_target_: wearlab.stages.design.t_optimal.TOptimal
first_model: [constant, linear]
second_model: [constant, exp, exp_minus]
n_measurements: 20 # in each run, the starting design included
n_runs: 10000 # for each point of a curve
dpnr_db: [-10, -8, -6, -4, -2, 0, 2] # noise levels, as the difference power to noise ratio
target_error: 0.01 # the error rate at which the gain is read
travel_costs: [0, 0.1, 1] # for path planning
path_dpnr_db: 1.8

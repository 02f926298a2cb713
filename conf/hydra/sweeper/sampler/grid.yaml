# A search repeats no point, so this visits the grid in a random order.
_target_: optuna.samplers.RandomSampler
seed: null

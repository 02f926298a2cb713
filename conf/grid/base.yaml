# @package _global_
# The course assignment's grid (see docs/papers.md): 192 trials.
hydra:
  sweeper:
    params:
      model.neurons: 3,4,5,6
      model.activation: softmax,sigmoid
      model.learning_rate: 0.1,0.01,0.003,0.001
      model.batch_size: 50,full
      model.l1: 0.001,0.0001,0.0

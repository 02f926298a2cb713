# @package _global_
# The course study's larger grid (see docs/papers.md): 2,816 trials.
hydra:
  sweeper:
    params:
      model.neurons: 2,3,4,5,6,8,10,[3,3],[3,3,3],[3,10],[10,3]
      model.activation: softmax,sigmoid,tanh,softplus
      model.learning_rate: 0.0001,0.001,0.01,0.1
      model.batch_size: 25,50,500,full
      model.l1: 0.0,0.0001,0.001,0.01
